"""The tables of a comparison that the command line and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any


def cost_rows(
    summary: Sequence[Mapping[str, Any]], ranges: Mapping[str, Sequence[float]]
) -> tuple[list[str], list[list[Any]]]:
    """A header, what each strategy's play cost, and the coarse correlated range of a finite game."""
    costs = ("consumer_cost", "system_cost")
    rows = [[row[key] for key in ("strategy", "start", *costs)] for row in summary]
    for end, word in enumerate(("least", "most")):
        rows.append([f"coarse correlated, {word}", "", *(ranges[cost][end] for cost in costs)])
    return ["strategy", "start", "consumer cost ($)", "system cost ($)"], rows
