"""The one yardstick: what each producer would gain by its best deviation from a profile."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...agents.game.best_response import Response, best_response, without_one_part
from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...iso import InputError
from ...iso.arrays import Floats
from ...iso.patterns import day_ahead_pattern
from ...scenarios import Scenario
from .profile import Profile
from .threads import across_cores

Commitments = Mapping[str, float] | Sequence[float] | Floats


def game_of(
    scenario: Scenario,
    day: int = 1,
    hour: int = 0,
    samples: int | None = None,
    split: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
) -> Game:
    if split is not None and (split < 1 or split != int(split)):
        raise InputError(f"split must be a whole number of at least 1, not {split}")
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is a share of the payoff, from 0 to below 1, not {tolerance}")
    count = scenario.samples if samples is None else samples
    return Game(scenario.period(day, hour), count, split=split, tolerance=tolerance)


def need_producers(scenario: Scenario) -> None:
    if not scenario.producers:
        raise InputError(
            f"{scenario.name} has no producers, so there is no game; `gridnash init --grid FILE` adds some"
        )


def responses(game: Game, profile: Floats) -> dict[int, Response]:
    replies = across_cores(game, lambda k: best_response(game, k, *without_one_part(game, k, profile)), game.players)
    return dict(sorted(zip(game.players, replies, strict=True)))


def worst_ratio(game: Game, profile: Floats) -> float:
    """The largest regret, in units of its producer's tolerance. At most 1 means certified."""
    return max((game.regret_ratio(r.payoff, r.gain) for r in responses(game, profile).values()), default=0.0)


def assess(game: Game, profile: Floats) -> Profile:
    """Everything that is reported of a profile."""
    names, replies = game.period.producers, responses(game, profile)
    prices, payoffs, costs = game.prices(profile), game.payoffs(profile), game.system_costs(profile)
    paid = game.payments(profile, profile / game.split)

    def by_name(values: Floats) -> dict[str, float]:
        return {names[k]: float(values[k]) for k in replies}

    def regret_error(k: int) -> float:
        others, own = without_one_part(game, k, profile)[0], np.zeros(len(profile))
        own[k] = replies[k].commitment
        return game.sampling_error(game.payments(others + own, own)[:, k] - paid[:, k])

    pattern = day_ahead_pattern(game.market, profile)
    return Profile(
        commitments=by_name(profile),
        payoff=by_name(payoffs),
        best_response={names[k]: r.commitment for k, r in replies.items()},
        regret={names[k]: max(r.gain, 0.0) for k, r in replies.items()},
        tolerance={names[k]: game.tolerance(r.payoff - r.gain) for k, r in replies.items()},
        certified=worst_ratio(game, profile) <= 1,
        pivotal={names[k]: r.last_resort_at for k, r in replies.items() if r.last_resort_at is not None},
        da_pattern=game.market.clear_day_ahead(profile).congested,
        da_limits=pattern.limits(game.market),
        da_last_resort=bool(pattern.resort),
        expected_cost=float(costs.mean()),
        da_minus_rt_price=by_name(prices.day_ahead - prices.real_time),
        split=game.split,
        samples=len(game.outputs),
        range_searched={names[k]: r.searched for k, r in replies.items()},
        payoff_error={names[k]: game.split * game.sampling_error(paid[:, k]) for k in replies},
        regret_error={names[k]: regret_error(k) for k in replies},
        search_error={names[k]: r.search_error for k, r in replies.items()},
        cost_error=game.sampling_error(costs),
    )


def measure_regret(
    scenario: Scenario,
    commitments: Commitments,
    *,
    split: int | None = None,
    samples: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
    day: int = 1,
    hour: int = 0,
) -> Profile:
    """Each producer's expected payoff at these commitments, its best deviation over its whole range, and the gain."""
    need_producers(scenario)
    game = game_of(scenario, day, hour, samples, split, tolerance)
    profile = game.period.by_producer(commitments)
    if faults := game.period.outside_bounds(profile):
        raise InputError("; ".join(faults))
    return assess(game, game.clip(profile))
