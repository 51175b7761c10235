"""Whose offers were lowered, and who has no contracts, in words."""

from collections.abc import Mapping
from typing import Any

from ...agents.game.players import Roster
from ...scenarios import Scenario
from .phrases import money, some

CUT_NOTE = "The prices are those of the last MW offered or, where that stood, of the MW that fell most."


def lowered_sentences(lowered: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """For `Cuts.named`."""
    lines = []
    for rule, title in (("offer cap", "Held to the offer cap"), ("mitigation", "Mitigated")):
        own = [
            f"{name} from {money(cut['offered_price'])} to {money(cut['allowed_price'])}/MWh"
            for name, cut in lowered.items()
            if cut["rule"] == rule
        ]
        lines += [f"{title}: {some(own)}."] * bool(own)
    return lines


def without_contracts(scenario: Scenario) -> list[str]:
    """A caution, if some firm has none on any day."""
    periods = [scenario.period(day) for day in scenario.regime_starts]
    firms = {player.name: None for x in periods for player in Roster(x).listed if not player.is_lone_producer}
    signed = {name for period in periods for name in period.parties}
    if not (bare := [name for name in firms if name not in signed]):
        return []
    who = "any firm" if len(bare) == len(firms) else some(bare)
    return [
        f"The scenario gives no forward contract for {who}, so this report may overstate their market power: a firm "
        "gains nothing from a higher price on what it has already sold. Give `contracts`, or a firm's `hedged` share."
    ]
