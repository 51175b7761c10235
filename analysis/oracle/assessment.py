"""Everything that is reported of a judged profile."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...agents.game.day.payoffs import DayGame
from ...agents.game.payoffs import Game
from ...agents.game.players import Mix, Player, outcomes
from ...iso.arrays import Floats
from ...iso.market import SHORTFALL
from ...iso.patterns import day_ahead_pattern
from ..monitor import monitor
from .budget import Budget
from .mip_gap import mip_gap, moved_by_gap
from .mixes import Mixes, likeliest, pure
from .pivotal import Forcing, is_pivotal
from .results import MixedProfile, Profile
from .verify.verifier import Certificate, Verifier


def assess(game: Game, profile: Floats, budget: Budget) -> Profile:
    found = Verifier(game, budget).verify(pure(game, profile))
    return replace(pure_profile(game, found), stopped=budget.stopped)  # also if only its proofs were cut short


def _verdict(game: Game, found: Certificate) -> dict[str, Any]:
    """What pure and mixed profiles have in common."""
    roster, sample = game.roster, game.sample
    profiles, chances = outcomes(game.truthful, found.mixes)
    costs = chances @ [game.system_costs(profile) for profile in profiles]
    deviations = {player: found.deviations[player] for player in roster.listed}
    payoffs = {player: (one.payoff, one.payoff_error) for player, one in deviations.items()}
    if game.samples_were_given:  # then the user can check these on `Period.sample`
        paid = {player: chances @ [game.payments(player, profile) for profile in profiles] for player in deviations}
        payoffs = {player: (float(sample.mean(each)), sample.error_of_mean(each)) for player, each in paid.items()}
    levers = [(roster.names[k], one, i) for player, one in deviations.items() for i, k in enumerate(player.levers)]
    return {
        "levers": {p.name: {roster.names[k]: roster.units[k] for k in p.levers} for p in deviations},
        "payoff": {p.name: p.parts * payoff for p, (payoff, _) in payoffs.items()},
        "payoff_error": {p.name: p.parts * error for p, (_, error) in payoffs.items()},
        "regret": {p.name: one.regret for p, one in deviations.items()},
        "regret_error": {p.name: float(one.errors[one.best]) for p, one in deviations.items()},
        "search_error": {p.name: one.search_error for p, one in deviations.items()},
        "tolerance": {p.name: one.tolerance for p, one in deviations.items()},
        "best_response": {name: float(one.tried[one.best, i]) for name, one, i in levers},
        "range_searched": {name: (float(one.reply.low[i]), float(one.reply.high[i])) for name, one, i in levers},
        "pivotal": _as_reported(game, _pivotal_actions(game, found)),
        "curtailment": _as_reported(game, _curtailing_actions(game, found)),
        "certified": found.holds,
        "basis": found.basis,
        "regret_bound": {p.name: one.regret_bound for p, one in deviations.items()},
        "stopped": found.is_stopped,
        "conclusive": found.is_conclusive,
        "hour": game.hour if isinstance(game, DayGame) else None,
        "mip_gap": mip_gap(game),
        "samples": len(game.outputs),
        "certificate_samples": found.samples,
        "expected_cost": float(sample.mean(costs)),
        "cost_error": sample.error_of_mean(costs),
        "consumer_cost": float(chances @ [game.consumer_cost(profile) for profile in profiles]),
    }


def _pivotal_actions(game: Game, found: Certificate) -> Iterator[tuple[Player, Floats]]:
    for player in (player for player in game.roster.listed if is_pivotal(game, found.mixes, player)):
        action = Forcing(game, found.mixes, player, "shed", any_lever=True).nearest_action()
        deviation = found.deviations[player]
        yield player, deviation.tried[deviation.best] if action is None else action


def _curtailing_actions(game: Game, found: Certificate) -> Iterator[tuple[Player, Floats]]:
    for player in game.roster.listed:
        if (action := Forcing(game, found.mixes, player, "spill").nearest_action()) is not None:
            yield player, action


def _as_reported(game: Game, actions: Iterator[tuple[Player, Floats]]) -> dict[str, float | dict[str, float]]:
    return {
        player.name: float(action[0])
        if player.is_lone_producer and len(player.levers) == 1
        else {game.roster.names[k]: value for k, value in zip(player.levers, action.tolist(), strict=True)}
        for player, action in actions
    }


def pure_profile(game: Game, found: Certificate) -> Profile:
    profile = likeliest(game, found.mixes)
    producers = {game.roster.names[k]: k for k in sorted(game.roster.levers) if k < game.roster.commitments.stop}
    gaps = game if game.samples_were_given else found.game
    return Profile(
        **_verdict(game, found),
        **(_of_the_day(game, found, profile) if game.is_day else _of_the_hour(game, profile)),
        commitments={name: float(profile[k]) for name, k in producers.items()},
        actions=game.roster.named(profile),
        da_pattern=_congested(game, profile),
        da_minus_rt_price={name: float(gaps.prices(profile).slope[k]) for name, k in producers.items()},
        split=game.split,
        monitor=monitor(game, profile) if game.roster.has_firms else None,
    )


def _of_the_hour(game: Game, profile: Floats) -> dict[str, Any]:
    market, commitments = game.market_at(profile)
    pattern = day_ahead_pattern(market, commitments)
    return {"da_limits": pattern.limits(market), "da_last_resort": bool(pattern.resort)}


def _of_the_day(game: Game, found: Certificate, profile: Floats) -> dict[str, Any]:
    from ...iso.day.shedding import shedding_warning

    _, markets, clearings, _ = zip(*game.hours(profile), strict=True)
    moved = {}
    for player, one in () if found.is_stopped else found.deviations.items():
        gains = one.ratio > 1
        after = player.joining(player.without(profile), one.tried[one.best]) if gains else profile
        moved[player.name] = moved_by_gap(found.game, player, profile if gains else None, after)
    return {
        "da_limits": {},
        "da_last_resort": any((cleared.shed + cleared.spill).sum() > SHORTFALL for cleared in clearings),
        "shedding": shedding_warning(markets, clearings),
        "gap_error": {name: dollars for name, dollars in moved.items() if dollars is not None},
    }


def _congested(game: Game, profile: Floats) -> list[str]:
    """In any hour that is in play."""
    hours = (hour for hour in game.hours(profile) if hour.period in game.periods)
    return list(dict.fromkeys(line for hour in hours for line in hour.day_ahead.congested))


def mixed_profile(game: Game, found: Certificate) -> MixedProfile:
    def strategy(player: Player) -> list[dict[str, Any]]:
        mix, names = found.mixes[player], [game.roster.names[k] for k in player.levers]
        return [
            {"probability": float(chance), "actions": dict(zip(names, action, strict=True))}
            for action, chance in sorted(zip(mix.actions.tolist(), mix.probabilities, strict=True))
        ]

    mixing = [player for player in game.roster.listed if len(found.mixes[player].actions) > 1]
    return MixedProfile(
        **_verdict(game, found),
        strategies={player.name: strategy(player) for player in game.roster.listed},
        flips={player.name: _flips(game, player, found.mixes) for player in mixing},
        congestion=congestion(game, found.mixes),
    )


def congestion(game: Game, mixes: Mixes) -> dict[str, float]:
    """The probability of each line and direction being congested day-ahead."""
    shares: dict[str, float] = {}
    for profile, chance in zip(*outcomes(game.truthful, mixes), strict=True):
        for line in _congested(game, profile):
            shares[line] = shares.get(line, 0.0) + float(chance)
    return shares


def _flips(game: Game, player: Player, mixes: Mixes) -> dict[str, list[str]]:
    """The lines and generators whose day-ahead limits bind at some of a player's actions, and not at others."""
    flipped: dict[str, set[str]] = {"lines": set(), "generators": set()}
    mix = mixes[player]
    for others in player.without(outcomes(game.truthful, mixes | {player: Mix(mix.actions[:1], np.ones(1))})[0]):
        profiles = [player.joining(others, action) for action in mix.actions]
        lines = [set(_congested(game, profile)) for profile in profiles]
        limits = [set(() if game.is_day else _of_the_hour(game, at)["da_limits"].items()) for at in profiles]
        flipped["lines"] |= set.union(*lines) - set.intersection(*lines)
        flipped["generators"] |= {name for name, _ in set.union(*limits) - set.intersection(*limits)}
    return {kind: sorted(names) for kind, names in flipped.items()}
