"""How producers choose their commitments."""
