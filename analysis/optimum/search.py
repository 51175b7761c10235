"""The social optimum: the day-ahead dispatch with the least expected system cost, with real time as the recourse.

Thousands of samples are too many for one program. It is solved on groups of samples, each at its mean, which by
Jensen's inequality gives a lower bound. The dispatch is then cleared on every sample, which gives its true cost.
Groups whose samples have different prices are split until the two meet.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...agents.game.payoffs import Game
from ...iso import InputError, Market
from ...iso.arrays import Floats, Ints
from ...iso.kernel import solve_batch
from ...scenarios import Scenario
from ..oracle.results import Optimum
from ..progress import Progress, quiet

GAP = 1e-4  # of the cost: the bounds count as met
ROUNDING = GAP / 10  # of the cost: how far the solver's own error may lift a bound
MOST_ROUNDS = 12


class _Evaluation(NamedTuple):
    cost: float
    schedule: Floats
    real_time: Floats


def find_optimum(
    scenario: Scenario,
    *,
    overload_cost: float | None = None,
    samples: int | None = None,
    day: int = 1,
    hour: int = 0,
    progress: Progress = quiet,
) -> Optimum:
    """The two-stage stochastic optimum. `overload_cost=5000` is the paper's variant ψ, with soft real-time limits."""
    if overload_cost is not None and not 0 < overload_cost < np.inf:
        raise InputError(f"ψ must be a positive number, not {overload_cost}")
    # On a joined day, this is the hour within its day's truthful plan.
    game = Game(scenario.period(day, hour), scenario.samples if samples is None else samples)
    return optimum_of(game, overload_cost, (), progress)


def optimum_of(game: Game, overload_cost: float | None, known: Sequence[Floats], progress: Progress = quiet) -> Optimum:
    """`known` schedules are tried too, so the result is never above any of them."""
    from .stochastic_program import StochasticProgram

    market, lost_load = game.market, game.market.value_of_lost_load
    if lost_load is not None:  # a planner sheds only what is worth less than it costs, whatever the cap
        market = market.with_price_cap(lost_load)
    market = market.physical if overload_cost is None else market.with_soft_limits(overload_cost)
    outputs, weights, program = game.outputs, game.sample.weights, StochasticProgram(market)

    def evaluate(schedule: Floats) -> _Evaluation:
        real_time = market.real_time_costs(schedule, outputs)
        cost = market.supply.day_ahead_cost(schedule) + market.storage_cost + float(game.sample.mean(real_time))
        return _Evaluation(cost, schedule, real_time)

    schedules = [market.clear_day_ahead(game.truthful[game.roster.commitments]).dispatch, *known]
    best = latest = min(map(evaluate, schedules), key=lambda evaluation: evaluation.cost)
    groups, scale = [np.arange(len(outputs))], max(abs(best.cost), 100.0)
    bounds = [] if market.offers else [best.cost]  # with no generator, there is nothing to choose
    most_groups = int(np.clip(24_000 // (len(market.supply.owner) + 10), 48, 1024))
    for done in range(MOST_ROUNDS if market.offers else 0):
        progress("Social optimum", done, MOST_ROUNDS)
        groups = _refine(market, outputs, weights, groups, latest, min(most_groups, 32 * 2**done))
        means = np.array([np.average(outputs[group], axis=0, weights=weights[group]) for group in groups])
        program.watch(_congested(market, latest.schedule, means))
        schedule, bound, complete = program.solve(means, np.array([weights[group].sum() for group in groups]))
        latest = evaluate(schedule)
        gained, best = best.cost - latest.cost, min(best, latest, key=lambda evaluation: evaluation.cost)
        bounds += [bound] if complete else []
        scale = max(abs(best.cost), 100.0)
        met = best.cost - _lower_bound(bounds, best.cost, scale) <= GAP * scale and abs(gained) <= GAP * scale / 10
        if met or (complete and 32 * 2**done >= 2 * most_groups):
            break
    progress("Social optimum", MOST_ROUNDS, MOST_ROUNDS)
    market.real_time_prices(
        market.real_time_problem(best.schedule), outputs, market.producer_bus
    )  # raises if infeasible
    lower = _lower_bound(bounds, best.cost, scale)
    chosen = list(zip(market.offers, best.schedule.tolist(), strict=True))
    return Optimum(
        expected_cost=best.cost,
        dispatch={offer.name: q for offer, q in chosen[market.generators] if offer.market != "rt"},
        served={offer.name: 0.0 - q for offer, q in chosen[market.demands]},
        lower_bound=lower,
        converged=bool(best.cost - lower <= GAP * scale),
        samples=len(outputs),
        cost_error=game.sample.error_of_mean(best.real_time),
        overload_cost=overload_cost,
        plan_held=market.hold is not None,
        without_reserves=game.market.reserves is not None,
    )


def _lower_bound(bounds: list[float], cost: float, scale: float) -> float:
    """The highest bound. One above a cost that was reached is false, and then none of them can be trusted."""
    highest = max(bounds, default=-np.inf)
    return min(highest, cost) if highest <= cost + ROUNDING * scale else -np.inf


def _congested(market: Market, schedule: Floats, outputs: Floats) -> Ints:
    problem = market.real_time_problem(schedule)
    detail = solve_batch(problem, outputs, market.producer_bus[:0], detail=True).detail
    return problem.split(detail).congested()


def _refine(
    market: Market, outputs: Floats, weights: Floats, groups: list[Ints], at: _Evaluation, count: int
) -> list[Ints]:
    """Split the groups in which prices and outputs covary most, since those hide the most cost."""
    prices = solve_batch(market.real_time_problem(at.schedule), outputs, market.producer_bus).prices

    def surprise(group: Ints) -> Floats:
        return np.asarray(prices[group] - np.average(prices[group], axis=0, weights=weights[group]))

    def hidden_cost(group: Ints) -> float:
        return float(np.abs(np.vdot(weights[group, None] * surprise(group), outputs[group])))

    groups, hidden = list(groups), [hidden_cost(group) for group in groups]
    while len(groups) < count and max(hidden) > 1e-7:
        i = int(np.argmax(hidden))
        group = groups[i]
        centred = surprise(group)
        side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        if side.all() or not side.any():
            hidden[i] = 0.0
            continue
        groups[i], hidden[i] = group[side], hidden_cost(group[side])
        groups.append(group[~side])
        hidden.append(hidden_cost(group[~side]))
    return groups
