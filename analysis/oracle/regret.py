"""The one yardstick: what each player would gain by its best deviation from a profile."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...agents.game.best_response import reply_to
from ...agents.game.effort import Effort
from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...agents.game.players import Player
from ...agents.game.response import Response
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
    effort: Effort | None = None,
) -> Game:
    if split is not None and (split < 1 or split != int(split)):
        raise InputError(f"split must be a whole number of at least 1, not {split}")
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is a share of the payoff, from 0 to below 1, not {tolerance}")
    count = scenario.samples if samples is None else samples
    return Game(scenario.period(day, hour), count, split=split, tolerance=tolerance, effort=effort)


def need_producers(scenario: Scenario) -> None:
    if not scenario.producers and not scenario.period().levers:
        raise InputError(
            f"{scenario.name} has no producers, so there is no game; `gridnash init --grid FILE` adds some"
        )


def responses(game: Game, profile: Floats) -> dict[Player, Response]:
    players = game.roster.listed
    return dict(zip(players, across_cores(game, lambda player: reply_to(game, player, profile), players), strict=True))


def worst_ratio(game: Game, profile: Floats) -> float:
    """The largest regret, in units of its player's tolerance. At most 1 means certified."""
    return max((game.regret_ratio(r.payoff, r.gain) for r in responses(game, profile).values()), default=0.0)


def assess(game: Game, profile: Floats) -> Profile:
    """Everything that is reported of a profile."""
    roster, sample, replies = game.roster, game.sample, responses(game, profile)
    market, commitments = game.market_at(profile)
    costs, paid = game.system_costs(profile), {player: game.payments(player, profile) for player in replies}
    levers = [(roster.names[k], reply, i) for player, reply in replies.items() for i, k in enumerate(player.levers)]
    producers = {roster.names[k]: k for k in np.flatnonzero(game.period.active)}

    def regret_error(player: Player, reply: Response) -> float:
        deviated = player.joining(player.without(profile), reply.action)
        return sample.error_of_mean(game.payments(player, deviated, reply.action) - paid[player])

    pattern = day_ahead_pattern(market, commitments)
    return Profile(
        commitments={name: float(profile[k]) for name, k in producers.items()},
        actions=roster.named(profile),
        levers={p.name: {roster.names[k]: roster.units[k] for k in p.levers} for p in replies},
        payoff={p.name: p.parts * float(sample.mean(paid[p])) for p in replies},
        best_response={name: float(reply.action[i]) for name, reply, i in levers},
        regret={p.name: max(r.gain, 0.0) for p, r in replies.items()},
        tolerance={p.name: game.tolerance(r.payoff - r.gain) for p, r in replies.items()},
        certified=worst_ratio(game, profile) <= 1,
        pivotal={p.name: r.last_resort_at for p, r in replies.items() if r.last_resort_at is not None},
        da_pattern=market.clear_day_ahead(commitments).congested,
        da_limits=pattern.limits(market),
        da_last_resort=bool(pattern.resort),
        expected_cost=float(sample.mean(costs)),
        consumer_cost=game.consumer_cost(profile),
        da_minus_rt_price={name: float(game.prices(profile).slope[k]) for name, k in producers.items()},
        split=game.split,
        samples=len(game.outputs),
        range_searched={name: (float(reply.low[i]), float(reply.high[i])) for name, reply, i in levers},
        payoff_error={p.name: p.parts * sample.error_of_mean(paid[p]) for p in replies},
        regret_error={p.name: regret_error(p, r) for p, r in replies.items()},
        search_error={p.name: r.search_error for p, r in replies.items()},
        cost_error=sample.error_of_mean(costs),
    )


def measure_regret(
    scenario: Scenario,
    commitments: Commitments | None = None,
    *,
    actions: Mapping[str, float] | None = None,
    effort: Effort | None = None,
    split: int | None = None,
    samples: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
    day: int = 1,
    hour: int = 0,
) -> Profile:
    """Each player's expected payoff, its best deviation over its whole box, and the gain.

    `actions` sets any levers by name. Those that are left out are truthful.
    """
    need_producers(scenario)
    game = game_of(scenario, day, hour, samples, split, tolerance, effort)
    committed = None if commitments is None else game.period.by_producer(commitments)
    profile = game.roster.profile(committed, actions)
    if faults := game.roster.outside_bounds(profile):
        raise InputError("; ".join(faults))
    return assess(game, game.clip(profile))
