"""A pandapower network, read as `rundcopp` reads it."""
