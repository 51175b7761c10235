"""One market design's figures: under truthful play, and at each of its equilibria."""

from itertools import product
from math import prod
from typing import Any

import numpy as np

from ...agents.game.effort import Effort
from ...agents.game.payoffs import Game
from ...iso import Outcome
from ...scenarios import Scenario
from ..oracle.assessment import assess
from ..oracle.budget import Budget
from ..oracle.equilibria import find_equilibria
from ..oracle.regret import game_of
from ..oracle.results import Equilibria, Judged, MixedProfile, Profile
from ..text.cautions import cautions, optimum_caution, sampling_cautions
from .cells import Rows

TRUTHFUL, EQUILIBRIUM, MIXED, CLOSEST = "truthful", "equilibrium", "mixed", "closest"
PROFIT, ACTION = "profit: ", "action: "  # before a player's name, and a lever's


def design_rows(scenario: Scenario, options: dict[str, Any]) -> Rows:
    """`options` are those of `find_equilibria`."""
    found = find_equilibria(scenario, **options)
    game = game_of(scenario, **{key: value for key, value in options.items() if key != "starts"})
    plays = [(TRUTHFUL, assess(game, game.truthful, Budget(Effort.suited_to(game.period)))), *best_found(found)]
    optimum = found.optimum and found.optimum.expected_cost
    notes = [*found.notes, *(optimum_caution(found.optimum) if found.optimum else ())]
    return [
        {"play": play, "optimum": optimum} | _certificate(profile, notes) | mean_figures(game, profile)
        for play, profile in plays
    ]


def best_found(found: Equilibria) -> list[tuple[str, Profile | MixedProfile]]:
    """The pure equilibria. With none, the mixed or the closest profile, whichever has less regret."""
    mixed, closest = found.mixed, found.closest
    if closest is None:
        return [(EQUILIBRIUM, profile) for profile in found]
    if mixed and any(len(draws) > 1 for draws in mixed.strategies.values()):
        return [(MIXED, mixed) if mixed.certified or _ratio(mixed) < _ratio(closest) else (CLOSEST, closest)]
    return [(CLOSEST, closest)]


def _ratio(profile: Judged) -> float:
    return max((regret / profile.tolerance[name] for name, regret in profile.regret.items()), default=0.0)


def _certificate(profile: Profile | MixedProfile, notes: list[str]) -> dict[str, Any]:
    """The verdict, and the regret of the player who is furthest over its tolerance, or nearest to it."""
    worst = max(profile.regret, key=lambda name: profile.regret[name] / profile.tolerance[name], default="")
    caveats = cautions(profile) if isinstance(profile, Profile) else sampling_cautions(profile)
    actions = profile.actions if isinstance(profile, Profile) else profile.mean_actions
    return {
        "certified": profile.certified,
        "regret": profile.regret.get(worst, 0.0),
        "tolerance": profile.tolerance.get(worst),
        "regret_player": worst or None,
        "certificate_samples": profile.certificate_samples,
        "cost_error": profile.cost_error,
        "caution": " ".join([*caveats, *notes]) or None,
    } | {ACTION + lever: value for lever, value in actions.items()}


def mean_figures(game: Game, play: Profile | MixedProfile | dict[str, float]) -> dict[str, float]:
    """Over the players' draws and the game's samples, all from the settlements, so that the figures add up."""
    if isinstance(play, MixedProfile):
        menus = list(play.strategies.values())
    else:
        menus = [[{"probability": 1.0, "actions": play.actions if isinstance(play, Profile) else play}]]
    sums: dict[str, float] = {}
    for draws in product(*menus):
        actions = {lever: value for draw in draws for lever, value in draw["actions"].items()}
        chance = prod(draw["probability"] for draw in draws)
        for rows, outcome in game.outcomes(game.roster.profile(actions=actions)):
            share = chance * (rows.stop - rows.start) / len(game.outputs)
            for name, values in _figures(game, outcome).items():
                sums[name] = sums.get(name, 0.0) + share * float(np.mean(values))
    return sums


def _figures(game: Game, outcome: Outcome) -> dict[str, Any]:
    accounts, physical = outcome.accounts, outcome.physical
    return {
        "system_cost": outcome.system_cost,
        "consumer_cost": outcome.consumer_cost,
        "demand_worth": outcome.demand_worth.sum(axis=-1),
        "producer_profit": accounts["producers"],
        "generator_profit": outcome.generator_profits.sum(axis=-1),
        "contracts": accounts.get("contracts", 0.0),
        "congestion_rent": accounts["congestion_rent"],
        "operator": outcome.operator_payment,
        "redispatch_up": np.maximum(outcome.redispatch, 0.0).sum(axis=-1),
        "redispatch_down": np.maximum(-outcome.redispatch, 0.0).sum(axis=-1),
        "redispatch_cost": outcome.redispatch_cost,
        "shed": physical.shed.sum(axis=-1),
        "spill": physical.spill.sum(axis=-1),
    } | {PROFIT + name: earned for name, earned in outcome.ledger.by_player(game.roster.firms).items()}
