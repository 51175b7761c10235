"""From documents and overrides to a checked scenario, and back to a folder."""
