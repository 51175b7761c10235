"""Runs, studies, comparisons and sweeps: work that fills a folder."""
