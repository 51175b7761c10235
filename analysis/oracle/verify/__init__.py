"""The only code that measures a regret, or certifies a profile."""
