"""The best reply: one copy of the market's optimality conditions for each outcome, and the levers that they share."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import MarketError
from ..levers import Lever
from ..market import Market
from .budget import Budget, NoBound
from .firm import Case, Firm
from .hairs import paid_action
from .program import Program, Sum
from .scope import can_state, is_settled_ahead

log = logging.getLogger("gridnash")
LEAST_SAFETY = 1e-6  # of the payoff


class Reply(NamedTuple):
    actions: Floats  # candidates × (commitments, then levers), the best first; none if nothing beats the incumbent
    bound: float  # on the mean payoff of any action; infinite if there is none


def best_reply(
    outcomes: Sequence[tuple[float, Market, ArrayLike, ArrayLike]],
    levers: Sequence[Lever],
    generators: Sequence[int],
    producers: Sequence[int],
    commitment_range: tuple[ArrayLike, ArrayLike],
    *,
    gap: float,
    incumbent: float,
    nodes: int,
    seconds: float | None = None,
    name: str = "",
) -> Reply:
    """Each outcome is a probability, a market without the firm's levers, the commitments, and the certain outputs.

    It stops when its bound is within `gap` $ of its best action, or of the `incumbent`, a payoff that is known to be
    open. Otherwise it stops after `seconds`, or after the work of `nodes` nodes of branch and bound. The market's
    contracts count where the firm's `name` is a party.
    """
    from .conditions import Conditions  # these load cvxpy and SCIP, which `can_state` does without
    from .payoff import payoff
    from .reach import reach_of
    from .solvers import maximise

    firm, committed = (
        Firm(levers, list(generators), list(producers), name),
        np.asarray(commitment_range[0], dtype=float),
    )
    cases = [_case(*outcome, firm, committed) for outcome in outcomes if outcome[0] > 0]
    nothing, box = np.zeros((0, len(producers) + len(levers))), firm.effective_box(cases[0].market)
    for case in cases:
        is_stated = can_state(case.market, levers, generators, producers, commitment_range)
        if not (is_stated and is_settled_ahead(case, firm) and np.array_equal(firm.effective_box(case.market), box)):
            return Reply(nothing, np.inf)

    program, budget, objective = Program(), Budget(nodes, seconds), Sum()
    variables, enough = [program.variable(*ends) for ends in box.T], incumbent + gap
    cutoff = enough - _safety(enough, gap) if np.isfinite(enough) else enough
    try:
        for case in cases:
            conditions = Conditions(program, *reach_of(case, firm, budget), variables)
            objective += case.probability * payoff(program, conditions)
        # Half of the gap is left to the hairs and the safety.
        found = maximise(program, objective, variables, cutoff, gap / 2, budget)
        tried = [paid_action(firm, cases, values, found.value - gap / 4) for values in found.levers[:1]]
        if tried and tried[0][0] < found.value - gap:
            tried += [paid_action(firm, cases, values, found.value - gap / 4) for values in found.levers[1:]]
    except (NoBound, MarketError) as error:
        log.debug(f"the best reply has no bound: {error}")
        return Reply(nothing, np.inf)

    tried.sort(key=lambda pair: -pair[0])
    bound = enough if found.bound <= cutoff else found.bound + _safety(found.bound, gap)
    if tried and tried[0][0] > bound:  # then the solver has erred, and nothing that it says can be trusted
        bound = np.inf
    return Reply(np.vstack([nothing, *(np.r_[committed, values] for _, values in tried)]), float(bound))


def _case(
    probability: float, market: Market, commitments: ArrayLike, outputs: ArrayLike, firm: Firm, committed: Floats
) -> Case:
    own = np.array(commitments, dtype=float)
    own[list(firm.producers)] = committed
    return Case(float(probability), market, own, np.asarray(outputs, dtype=float).reshape(own.shape))


def _safety(payoff: float, gap: float) -> float:
    """What a bound is raised by, for the solver's tolerances."""
    return max(gap / 4, LEAST_SAFETY * abs(payoff))
