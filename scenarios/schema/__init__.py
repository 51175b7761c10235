"""What a scenario holds: its fields, their types, and its validated content."""
