"""A PyPSA network, read as `Network.optimize` reads it."""
