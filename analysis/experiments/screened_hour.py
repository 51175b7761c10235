"""What a screen keeps of one hour: what each player gains alone, and the equilibrium against truthful play.

A joined day is one game. Each of its hours keeps its own part of the money, and the day's verdict and regrets.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...agents.game.day.day import Day
from ...agents.game.day.markets import DayMarkets
from ...agents.game.day.payoffs import DayGame
from ...agents.game.effort import screening_effort
from ...agents.game.payoffs import Game
from ...agents.game.players import Player, outcomes
from ...agents.game.sample import Sample
from ...iso import MarketError
from ...iso.arrays import Floats
from ...iso.kernel import PRICE_TIE
from ...iso.results import Congestion
from ...scenarios import Period
from ..monitor import monitor
from ..oracle.answer import Answer
from ..oracle.budget import Budget
from ..oracle.equilibria import routine_answer
from ..oracle.mip_gap import moved_by_gap
from ..oracle.mixes import is_pure, likeliest
from ..oracle.pivotal import can_curtail, is_pivotal
from ..oracle.results import Unilateral
from ..oracle.unilateral import unilateral_power_by_hour
from ..oracle.verify.verifier import Certificate
from .parallel import error_text

Row = dict[str, Any]
Record = dict[str, list[Row]]  # the hour's rows of each table, as JSON can hold them
MOST_ROWS = 2**16  # of a certificate, on which the gains over truthful play are measured too
MARKET_MEASURES = ("price", "competitive_price", "price_over_competitive", "hhi")
PLAYER_MEASURES = ("withheld", "residual_supply_index")


def game_for(hours: Period | Day, samples: int | None, tolerance: float) -> Game:
    if isinstance(hours, Day):
        return DayGame(DayMarkets(hours), samples, tolerance=tolerance)
    return Game(hours, samples, tolerance=tolerance)


def unilateral_records(game: Game, seconds: float | None = None) -> list[Record]:
    """One for each of the game's hours."""
    budget = Budget(screening_effort(game.period), seconds=seconds)
    game.require_clearing()
    hours = zip(game.periods, unilateral_power_by_hour(game, budget), strict=True)
    return [_alone(period, power, budget) for period, power in hours]


def _alone(period: Period, power: dict[str, Unilateral], budget: Budget) -> Record:
    record: Record = {"hours": [{"status": "unilateral", "stopped": budget.stopped, "load": float(period.load.sum())}]}
    record |= {"unilateral": [], "deviations": [], "bystanders": []}
    for player, one in power.items():
        figures = {key: value for key, value in asdict(one).items() if not isinstance(value, dict) and key != "hour"}
        record["unilateral"].append({"player": player, **figures})
        record["deviations"] += [
            {"player": player, "lever": lever, "unit": one.units[lever], "action": value}
            | {"truthful_action": one.truthful_actions[lever]}
            for lever, value in one.actions.items()
        ]
        record["bystanders"] += [
            {"player": player, "bystander": other, "gain": gain} for other, gain in one.bystanders.items()
        ]
    return record


def equilibrium_records(game: Game, seconds: float | None = None) -> list[Record]:
    game.require_clearing()
    answer = routine_answer(game, seconds=seconds)
    hours = zip(game.by_hour(), answer.chosen.game.by_hour(), strict=True)
    profiles, chances = outcomes(game.truthful, answer.chosen.mixes)
    moved = {
        player.name: None
        if answer.budget.stopped
        else moved_by_gap(answer.chosen.game, player, game.truthful, profiles[chances.argmax()])
        for player in game.players
    }
    return [_in_equilibrium(answer, hour, sampled, moved) for hour, sampled in hours]


def _in_equilibrium(answer: Answer, game: Game, sampled: Game, moved: dict[str, float | None]) -> Record:
    """`game` has one hour's money, and `sampled` the same on the certificate's samples."""
    found = answer.chosen
    profiles, chances = outcomes(game.truthful, found.mixes)
    market, by_player = _monitored(game, profiles, chances)
    players = [
        _player(game, sampled, found, one, profiles, chances)
        | by_player[one.name]
        | {"gap_error": (error := moved[one.name]) and error / len(answer.game.periods)}
        for one in game.roster.listed
    ]
    hour = {
        "status": "certified" if found.holds else "uncertified",
        "kind": "pure" if is_pure(found.mixes) else "mixed",
        "conclusive": found.is_conclusive,
        "basis": found.basis,
        "stopped": answer.budget.stopped,
        "regret_ratio": float(found.ratio),
        "certificate_samples": found.samples,
        "load": float(game.periods[0].load.sum()),
        **_costs(game, profiles, chances),
        "truthful_shed": _shed(game, game.truthful),
        "shed": float(chances @ [_shed(game, profile) for profile in profiles]),
        **market,
        **_other_equilibria(game, answer),
    }
    lines = _lines(game, profiles, chances)
    record = {"hours": [hour], "players": players, "actions": _actions(game, found), "lines": lines}
    return record | {"lowered": _lowered(game, profiles, chances)}


def failed_hour(error: BaseException) -> Record:
    return {"hours": [{"status": "failed", "error": error_text(error)}]}


def _costs(game: Game, profiles: Floats, chances: Floats) -> Row:
    truthful, consumers = game.system_costs(game.truthful), game.consumer_cost(game.truthful)
    extra = chances @ [game.system_costs(profile) - truthful for profile in profiles]
    return {
        "truthful_system_cost": float(game.sample.mean(truthful)),
        "extra_system_cost": float(game.sample.mean(extra)),
        "extra_system_cost_error": game.sample.error_of_mean(extra),
        "truthful_consumer_cost": consumers,
        "extra_consumer_cost": float(chances @ [game.consumer_cost(profile) - consumers for profile in profiles]),
    }


def _shed(game: Game, profile: Floats) -> float:
    """The MW that real time is expected to shed. Only a bus whose price is at the cap sheds any."""
    shed, cap = np.zeros(len(game.outputs)), game.period.price_cap
    if cap is None:
        return 0.0
    for rows, outcome in game.outcomes(profile):
        if outcome.physical.lmp.max() > cap - PRICE_TIE:
            shed[rows] += outcome.physical.shed.sum(axis=-1)
    return float(game.sample.mean(shed))


def _lowered(game: Game, profiles: Floats, chances: Floats) -> list[Row]:
    """The offers that were capped or mitigated. In a mixed equilibrium the prices are means over when they were."""
    sums: dict[tuple[str, str], Floats] = {}
    for profile, chance in zip(profiles, chances, strict=True):
        for name, cut in game.hours(profile)[0].market.lowered.items():
            own = chance * np.array([1.0, cut["offered_price"], cut["allowed_price"]])
            sums[name, cut["rule"]] = sums.get((name, cut["rule"]), 0.0) + own
    return [
        {"generator": name, "rule": rule, "probability": min(chance, 1.0)}
        | {"offered_price": offered / chance, "allowed_price": allowed / chance}
        for (name, rule), (chance, offered, allowed) in ((key, own.tolist()) for key, own in sums.items())
    ]


def _other_equilibria(game: Game, answer: Answer) -> Row:
    """How many pure equilibria with different payoffs were certified, and their range of costs to consumers."""
    profiles = [likeliest(game, found.mixes) for found in answer.equilibria]
    extra = [game.consumer_cost(profile) - game.consumer_cost(game.truthful) for profile in profiles]
    return {
        "equilibria": len(profiles),
        "least_extra_consumer_cost": min(extra, default=None),
        "most_extra_consumer_cost": max(extra, default=None),
    }


def _monitored(game: Game, profiles: Floats, chances: Floats) -> tuple[Row, dict[str, Row]]:
    """The monitor's day-ahead measures, as means over a mixed equilibrium's outcomes. They need no samples."""
    brief = game.on(Sample(game.outputs[:1], np.ones(1), (0,)))
    readings = [monitor(brief, profile).to_dict() for profile in profiles]

    def mean(values: list[Any]) -> float | None:
        return None if None in values else float(chances @ values)

    return {key: mean([one[key] for one in readings]) for key in MARKET_MEASURES}, {
        player.name: {key: mean([one[key][player.name] for one in readings]) for key in PLAYER_MEASURES}
        for player in game.roster.listed
    }


def _player(game: Game, sampled: Game, found: Certificate, player: Player, profiles: Floats, chances: Floats) -> Row:
    def gains(on: Game) -> tuple[float, float, float]:
        truthful = player.parts * on.payments(player, on.truthful)
        gain = chances @ [player.parts * on.payments(player, profile) - truthful for profile in profiles]
        return float(on.sample.mean(truthful)), float(on.sample.mean(gain)), on.sample.error_of_mean(gain)

    try:
        truthful, gain, error = gains(sampled if len(sampled.outputs) <= MOST_ROWS else game)
    except MarketError:  # with no last resort, truthful play may have no price in the certificate's far tails
        truthful, gain, error = gains(game)
    deviation = found.deviations[player]
    return {
        "player": player.name,
        "payoff": truthful + gain,
        "truthful_payoff": truthful,
        "gain": gain,
        "gain_error": error,
        "regret": deviation.regret,
        "regret_error": float(deviation.errors[deviation.best]),
        "regret_bound": deviation.regret_bound,
        "tolerance": deviation.tolerance,
        "regret_share": deviation.regret / abs(deviation.payoff) if abs(deviation.payoff) >= 0.01 else None,
        "pivotal": is_pivotal(game, found.mixes, player),
        "can_curtail": can_curtail(game, found.mixes, player),
    }


def _actions(game: Game, found: Certificate) -> list[Row]:
    roster, truthful, rows = game.roster, game.truthful, []
    for player in roster.listed:
        mix = found.mixes[player]
        played = sorted(zip(mix.actions.tolist(), mix.probabilities.tolist(), strict=True))
        rows += [
            {"player": player.name, "choice": choice, "probability": chance, "lever": name}
            | {"unit": roster.units[k], "action": action[player.levers.index(k)], "truthful_action": float(truthful[k])}
            for choice, (action, chance) in enumerate((pair for pair in played if pair[1] > 0), 1)
            for name, k in roster.levers_in(game.periods[0].hour, player).items()
        ]
    return rows


def _lines(game: Game, profiles: Floats, chances: Floats) -> list[Row]:
    """The lines that are congested day-ahead, in the equilibrium or under truthful play."""

    def shadow_prices(profile: Floats) -> dict[Congestion, float]:
        return game.hours(profile)[0].day_ahead.congestion()[0]

    truthful, played = shadow_prices(game.truthful), [shadow_prices(profile) for profile in profiles]
    return [
        {
            "line": limit.line + limit.after,
            "direction": "forward" if limit.direction == "+" else "backward",
            "probability": min(float(chances @ [limit in prices for prices in played]), 1.0),
            "shadow_price": float(chances @ [prices.get(limit, 0.0) for prices in played]),
            "truthful_shadow_price": truthful.get(limit, 0.0),
        }
        for limit in sorted(set(truthful).union(*played))
    ]
