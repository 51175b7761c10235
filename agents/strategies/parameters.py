"""Checked parameters for the built-in strategies."""

from typing import Annotated

from pydantic import ConfigDict, Field

CHECKED = ConfigDict(extra="forbid", allow_inf_nan=False)

Start = Annotated[float | None, Field(description="first commitment in MW; the forecast if not given")]
Samples = Annotated[int | None, Field(ge=1, le=2**20, description="output samples in an expected payoff")]
Actions = Annotated[int, Field(ge=2, le=1001, description="commitments, or values of a lever, to choose from")]
Reach = Annotated[float, Field(gt=0, description="commitments span the forecast ± this many scales")]
Floor = Annotated[bool, Field(description="keep an action from falling so far behind that it cannot come back")]
