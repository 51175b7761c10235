"""The compiled code that clears a dispatch. The rest of gridnash uses it through these names only."""

from .closed_form import pattern_rows, solve_pattern
from .compiled import cached_in_order, inner_in_order
from .dispatch import Solution, solve_batch, solve_one, solve_uniquely
from .kinks import nudged, one_more_megawatt
from .links import may_tie_beyond_links, with_links
from .problem import (
    CONGESTED,
    HIGH,
    KINKED,
    LOW,
    PREFERRED,
    PRICE,
    PRICE_TIE,
    SHARE,
    SLOPE,
    TIED,
    UNBOUNDED,
    Batch,
    Detail,
    Problem,
    Revisions,
    Rules,
)
from .tie_batch import unique_outputs
from .walking import Leg, walk

__all__ = [
    "CONGESTED",
    "HIGH",
    "KINKED",
    "LOW",
    "PREFERRED",
    "PRICE",
    "PRICE_TIE",
    "SHARE",
    "SLOPE",
    "TIED",
    "UNBOUNDED",
    "Batch",
    "Detail",
    "Leg",
    "Problem",
    "Revisions",
    "Rules",
    "Solution",
    "cached_in_order",
    "inner_in_order",
    "may_tie_beyond_links",
    "nudged",
    "one_more_megawatt",
    "pattern_rows",
    "solve_batch",
    "solve_one",
    "solve_pattern",
    "solve_uniquely",
    "unique_outputs",
    "walk",
    "with_links",
]
