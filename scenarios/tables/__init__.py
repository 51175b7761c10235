"""CSV and xlsx tables, read as people save them and written as text."""
