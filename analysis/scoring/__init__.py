"""Learners measured against the oracle."""
