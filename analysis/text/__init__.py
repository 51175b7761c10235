"""Results in words, for the command line, the reports and the dashboard."""
