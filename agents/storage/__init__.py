"""The settlement history, checkpoints and run folders."""
