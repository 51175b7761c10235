"""What the bilevel program can state truly. It knows one market, a day ahead, that pays the LMPs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..levers import Lever, is_firm_wide
from ..levers.markup import Markup
from ..levers.offered import Offered
from ..market import Market
from ..rules.amendment import Amendment
from ..settlement import SettlementRule
from ..supply import COST_FIELDS
from .firm import Case, Firm

MOST_FACTORS = 20_000_000  # in the dense table with which a proof shows that the limits it leaves out cannot bind


def can_state(
    market: Market,
    levers: Sequence[Lever],
    generators: Sequence[int],
    producers: Sequence[int],
    commitment_range: tuple[ArrayLike, ArrayLike] | None = None,
) -> bool:
    """Whether the program holds all that these levers can earn these plants.

    A commitment that is free to choose is settled in real time, so producers count only with a `commitment_range` that
    leaves them no choice. What depends on the commitments and outputs is left to `is_settled_ahead`.
    It knows no offer cap and no mitigation, so the caller must see that neither can touch these offers.
    """
    own = {market.offers[g].name for g in generators}
    if len(producers) and (commitment_range is None or not np.array_equal(*commitment_range)):
        return False
    return (
        all(type(lever) in (Markup, Offered) and lever.generator in own for lever in levers)
        and not any(map(is_firm_wide, levers))
        and len({lever.name for lever in levers}) == len(levers)
        and all(np.isfinite([lever.low, lever.high]).all() for lever in levers)
        and all(market.offers[g].market != "rt" for g in generators)
        and all(market.offers[g][:COST_FIELDS] == market.true_offers[g][:COST_FIELDS] for g in generators)
        and _pays_generators_the_lmp(market.settlement)
        and (not len(producers) or market.settlement.is_linear)
        and not market.day_ahead_problem.rules.softness
        and (not _may_move(market, generators) or market.real_time_repeats)
        and not (market.reserves and np.isin(generators, market.reserves.holders).any())
        and _outages_fit(market)
        and (market.day_ahead_problem.rules.supported or _constraints_are_in_the_lmps(market, generators))
    )


def is_settled_ahead(case: Case, firm: Firm) -> bool:
    """Whether real time has no imbalance that could move the firm's money, and its contracts have fixed MW."""
    if (contracts := firm.contracts(case.market)) and len(contracts.metered_generators):
        return False
    is_exposed = slice(None) if _may_move(case.market, firm.generators) else list(firm.producers)
    return bool(np.array_equal(case.commitments[is_exposed], case.outputs[is_exposed]))


def _outages_fit(market: Market) -> bool:
    grid = market.day_ahead_problem.rules.grid
    return grid.security.outage_limits * (3 * len(grid.buses) + len(market.supply.owner)) <= MOST_FACTORS


def _pays_generators_the_lmp(rule: SettlementRule) -> bool:
    while isinstance(rule, Amendment) and type(rule).generators is Amendment.generators:
        rule = rule.base
    return type(rule).generators is SettlementRule.generators


def _may_move(market: Market, generators: Sequence[int]) -> bool:
    offers = (market.offers[g] for g in generators)
    return any(offer.market == "both" and offer.ramp > 0 and offer.min < offer.max for offer in offers)


def _constraints_are_in_the_lmps(market: Market, generators: Sequence[int]) -> bool:
    from .dispatch import rows_of  # it loads cvxpy

    return rows_of(market).price_at_their_buses(generators)
