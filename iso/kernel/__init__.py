"""The compiled code that clears a dispatch."""
