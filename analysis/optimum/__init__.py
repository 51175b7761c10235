"""The social optimum."""
