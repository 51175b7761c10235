"""The game of a joined day, in which the ISO clears the whole day anew for every deviation."""
