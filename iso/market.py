"""The ISO's two markets for one period."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats, Ints
from .contracts import Contracts
from .day import Hold
from .errors import InputError, MarketError
from .grid import Grid
from .kernel import (
    KINKED,
    TIED,
    UNBOUNDED,
    Batch,
    Detail,
    Problem,
    Rules,
    may_tie_beyond_links,
    nudged,
    one_more_megawatt,
    solve_batch,
    solve_uniquely,
    with_links,
)
from .model import Constraint
from .model.reserves import ReserveTerms
from .offers import Offer
from .outcome import DayShare, Outcome
from .reserves import Reserves
from .results import Clearing, Quantities
from .settlement import STANDARD, SettlementRule, last_resort_cost
from .supply import DA_PRICE, DA_SLOPE, IN_DA, RT_PRICE, RT_SLOPE, Supply

if TYPE_CHECKING:
    from .mitigation.cuts import Cuts

SHORTFALL = 1e-5  # MW; less than this is rounding
_rules = lru_cache(maxsize=8)(Rules)


class Market:
    """A grid, its loads and the generators' offers, ready to clear any commitments and outputs.

    `producer_bus` indexes the grid's buses. With `price_cap` or `price_floor` None, that last resort is absent, and a
    market that needs it raises `MarketError`. Clearing keeps no state: equal inputs give equal results.

    The ISO clears the `offers`. Costs and profits count `true_offers`, which are the same unless they are given.
    `demands` are offers of negative output. They follow the generators in both attributes, and in every dispatch.
    `producer_names` are for a settlement rule that pays by name. System cost counts what is shed at
    `value_of_lost_load`, by default the `price_cap`.
    """

    redispatches = False
    hold: Hold | None = None  # on a joined day, this hour of its plan
    reserves: Reserves | None = None
    contracts: Contracts | None = None
    cuts: "Cuts | None" = None  # what an offer cap or mitigation did to make `offers`
    _constraints: tuple[Constraint, ...] = ()
    _unheld_max: Floats | None = None  # what each generator offered before the plan's ramps narrowed it

    def __init__(
        self,
        grid: Grid,
        offers: Sequence[Offer],
        load: ArrayLike,
        producer_bus: ArrayLike = (),
        *,
        price_cap: float | None = 10_000.0,
        price_floor: float | None = -1_000.0,
        true_offers: Sequence[Offer] | None = None,
        settlement: SettlementRule = STANDARD,
        demands: Sequence[Offer] = (),
        producer_names: Sequence[str] | None = None,
        value_of_lost_load: float | None = None,
    ) -> None:
        self.generators, self.demands = slice(len(offers)), slice(len(offers), None)  # their places in a dispatch
        self.grid, self.settlement = grid, settlement
        self.load: Floats = np.asarray(load, dtype=float)
        self.producer_bus: Ints = np.array(producer_bus, dtype=np.int64)  # a read-only one would compile anew
        self.producer_names = None if producer_names is None else tuple(producer_names)
        if self.producer_names is not None and len(self.producer_names) != len(self.producer_bus):
            raise InputError(f"producer_names needs {len(self.producer_bus)} names, one for each producer")
        self.price_cap, self.price_floor, self.value_of_lost_load = price_cap, price_floor, value_of_lost_load
        self.true_offers = (*(offers if true_offers is None else true_offers), *demands)
        self.true_supply = Supply(self.true_offers)
        placed = np.concatenate([self.producer_bus, self.true_supply.bus, [0]])
        if self.load.shape != (len(grid.buses),) or not np.isfinite(self.load).all():
            raise InputError(f"load needs {len(grid.buses)} finite numbers, one for each bus")
        if placed.min() < 0 or placed.max() >= len(grid.buses):
            raise InputError(f"a generator's or producer's bus must be an index below {len(grid.buses)}")
        cap, floor = UNBOUNDED if price_cap is None else price_cap, -UNBOUNDED if price_floor is None else price_floor
        if not floor < cap:
            raise InputError("price_floor must be below price_cap")
        self._resort_prices = float(cap), float(floor)
        self._set_rules()
        self._withdrawal = -self.load
        self._take((*offers, *demands))

    def _grids(self) -> tuple[Grid, Grid]:
        """What the day-ahead and the real-time market clear on."""
        return self.grid, self.grid

    def _set_rules(self) -> None:
        ahead, later = self._grids()
        self._day_ahead_rules, self.rules = self._rules_on(ahead, real_time=False), self._rules_on(later)

    def _rules_on(self, grid: Grid, *, real_time: bool = True) -> Rules:
        constraints = tuple(one for one in self._constraints if one.applies(grid, real_time=real_time))
        return _rules(grid, *self._resort_prices, constraints=constraints)

    def subject_to(self, *constraints: Constraint) -> "Market":
        """The same market, with more constraints on its dispatch."""
        market = copy.copy(self)
        market._constraints = (*self._constraints, *constraints)
        market._set_rules()
        market._take(self.offers)
        return market

    def buying(self, reserves: Reserves) -> "Market":
        """The same market, which buys these reserves a day ahead."""
        market = copy.copy(self)
        market.reserves = reserves
        return market.subject_to(reserves.cover)

    def with_price_cap(self, price_cap: float) -> "Market":
        market = copy.copy(self)
        market.price_cap, market._resort_prices = price_cap, (price_cap, self._resort_prices[1])
        return market.subject_to()

    @property
    def physical(self) -> "Market":
        """The market whose real-time dispatch is the one that runs: this one, unless it `redispatches`."""
        return self

    @property
    def has_operator(self) -> bool:
        """Whether its rules leave anything to the operator's account that real time can change."""
        is_metered = self.contracts is not None and self.contracts.are_metered
        return self.redispatches or not self.settlement.is_standard or is_metered

    @property
    def is_papers_market(self) -> bool:
        """Whether both markets clear on the lines alone, and pay everyone the LMPs."""
        on_lines = self._day_ahead_rules.grid is self.grid and not self.grid.links and not self._constraints
        return self.settlement.is_standard and on_lines and not self.contracts

    @property
    def real_time_repeats(self) -> bool:
        """Whether, with no imbalance, real time is the day-ahead problem with less room. Then the schedule stands."""
        ahead, later, pieces = self._day_ahead_rules, self.rules, self.supply.pieces
        return (
            (ahead.grid, ahead.constraints, ahead.softness) == (later.grid, later.constraints, later.softness)
            and all(offer.market != "rt" or offer.min == offer.max == 0 for offer in self.offers)
            and np.array_equal(pieces[[DA_SLOPE, DA_PRICE]], pieces[[RT_SLOPE, RT_PRICE]])
        )

    def with_offers(self, offers: Sequence[Offer]) -> "Market":
        """The same market and true costs, with other offers in place of each of `self.offers`."""
        market = copy.copy(self)
        if hold := self.hold:
            pairs = enumerate(zip(offers, self.offers, strict=True))
            offers = [new if new is old or g >= len(hold.on) else hold.limited(g, new) for g, (new, old) in pairs]
        market._take(tuple(offers))
        return market

    @property
    def lowered(self) -> dict[str, dict[str, Any]]:
        """By generator whose offer was capped or mitigated: the `rule`, its `offered_price` and `allowed_price`."""
        return self.cuts.named(self.supply.names) if self.cuts else {}

    def with_supply(self, supply: Supply) -> "Market":
        """The same market, with its offers cut into other pieces, for a batch that revises those."""
        market = copy.copy(self)
        market._use(supply)
        return market

    def holding(self, hold: Hold) -> "Market":
        """The same market, within one hour of a joined day's plan."""
        market = copy.copy(self)
        market.hold, market.true_offers = hold, hold.applied(self.true_offers)
        market._unheld_max = self.supply.max
        market.true_supply = self.true_supply.revised(market.true_offers)
        market._withdrawal = self._withdrawal + np.bincount(hold.storage_bus, hold.storage_output, len(self.load))
        market._take(market.true_offers if self.supply is self.true_supply else hold.applied(self.offers))
        return market

    @property
    def net_load(self) -> Floats:
        """The load, less what storage gives."""
        return -self._withdrawal

    @property
    def storage_cost(self) -> float:
        """What the plan's discharging adds to this hour's system cost."""
        return float(self.hold.storage_cost.sum()) if self.hold else 0.0

    def _take(self, offers: tuple[Offer, ...]) -> None:
        self.offers = offers
        self._use(self.true_supply if offers == self.true_offers else self.true_supply.revised(offers))

    def _use(self, supply: Supply) -> None:
        self.supply = supply
        if self.supply.bus is not self.true_supply.bus and not np.array_equal(self.supply.bus, self.true_supply.bus):
            raise InputError("offers and true_offers need the same generators, at the same buses")
        self.day_ahead_problem = self.problem(self.supply.day_ahead_units(), self._day_ahead_rules)
        if self.reserves:
            self.day_ahead_problem = replace(self.day_ahead_problem, reserves=self.reserve_terms(supply.max[None]))
        self._open_flat = np.flatnonzero(
            np.isinf(self.supply.bounds[:2, self.supply.owner]).any(axis=0)
            & (self.supply.pieces[[DA_SLOPE, RT_SLOPE]] == 0).any(axis=0)
        )
        self._may_fail = self.price_cap is None or self.price_floor is None or len(self._open_flat) > 0

    def reserve_terms(self, offered: Floats) -> ReserveTerms | None:
        """For profiles × generators of `max`. Ramps between hours limit a generator's energy, and not its reserve."""
        if self.reserves is None:
            return None
        capacity = np.where(self.supply.traits[IN_DA] > 0, offered, np.maximum(offered, 0.0))[:, self.generators]
        if self.hold and self._unheld_max is not None:
            is_ramping = self.hold.on & (capacity >= self.hold.high)
            capacity = np.where(is_ramping, np.maximum(capacity, self._unheld_max[self.generators]), capacity)
        return self.reserves.terms(capacity)

    def clear(self, commitments: ArrayLike, outputs: ArrayLike) -> Outcome:
        """Clear and settle both markets. `outputs` is one value a producer, or samples × producers."""
        committed, produced = self._checked(commitments, "commitments", 1), self._checked(outputs, "outputs", 2)
        day_ahead = self._clear_one(self.day_ahead_problem, committed, None)
        real_time = self.clear_real_time(day_ahead.dispatch, produced)
        return self.settle(day_ahead, real_time, committed, produced)

    def settle(self, day_ahead: Clearing, real_time: Clearing, commitments: Floats, outputs: Floats) -> Outcome:
        sites = self.producer_bus, self.supply.bus[self.generators]
        hold, buyers = self.hold, self.supply.bus[self.demands]
        share = hold and DayShare(hold.storage_bus, hold.storage_output, hold.make_whole, hold.storage_cost)
        names = self.producer_names, self.supply.names[self.generators]
        return Outcome(
            day_ahead, real_time, commitments, outputs, *sites, self.settlement, buyers, None, share, *names,
            self.contracts, self.value_of_lost_load,
        )  # fmt: skip

    def schedule(self, commitments: Floats) -> Quantities:
        """The day-ahead quantities alone, for an hour whose prices come from its whole day."""
        problem = self.day_ahead_problem
        lmp, detail = solve_uniquely(problem, self._checked(commitments, "commitments", 1))[:2]
        if self._may_fail:
            self._refuse_unsolvable(problem, lmp[: len(self.load)], detail, "day-ahead")
        return self._quantities_of(problem, lmp, detail, None)

    def clear_day_ahead(self, commitments: ArrayLike = ()) -> Clearing:
        """Schedule the generators at least cost, with the commitments as negative load."""
        return self._clear_one(self.day_ahead_problem, self._checked(commitments, "commitments", 1), None)

    def day_ahead_prices(self, commitments: Floats) -> Floats:
        """The LMPs alone."""
        return self._solve(self.day_ahead_problem, commitments, "day-ahead")[0][: len(self.load)]

    def clear_real_time(self, scheduled: ArrayLike, outputs: ArrayLike) -> Clearing:
        """Adjust the generators from their day-ahead dispatch, `scheduled`, to the outputs."""
        samples, schedule = self._checked(outputs, "outputs", 2), np.asarray(scheduled, dtype=float)
        problem = self.real_time_problem(schedule)
        if samples.ndim == 1:
            return self._clear_one(problem, samples, schedule)
        grid, batch = self.rules.grid, (problem, samples, schedule)
        lmp = self.real_time_prices(problem, samples, self.rules.all_buses)[:, : len(self.load)]
        flow = partial(self._shared_flows, *batch) if grid.links else None
        return Clearing(grid, self.load, lmp, partial(self._quantities, *batch), flow)

    def real_time_problem(self, scheduled: Floats) -> Problem:
        if scheduled.shape != self.supply.bus.shape:
            raise InputError(f"the schedule needs {len(self.supply.bus)} numbers, one for each generator")
        return self.problem(self.supply.real_time_units(scheduled), self.rules)

    def real_time_prices(self, problem: Problem, samples: Floats, buses: Ints) -> Floats:
        """The LMPs at some buses alone, which is all that a payoff needs."""
        if len(samples) == 1:
            return self._solve(problem.of_sample(0), samples[0], "real-time")[0][None, buses]
        return self.solve_samples(problem, samples, buses, "real-time").prices

    def solve_samples(
        self, problem: Problem, samples: Floats, buses: Ints, name: str, *, detail: bool = False
    ) -> Batch:
        """`solve_batch`, with the prices of one more MW, and an error that has the market's `name` if it fails."""
        every_bus = problem.rules.all_buses
        priced = every_bus if self._may_fail else buses  # a failure may show at any bus
        lmp, details, status = solve_batch(problem, samples, priced, detail=detail or len(self._open_flat) > 0)
        kinked = np.flatnonzero(status & KINKED)
        if len(buses) and len(kinked := kinked[(lmp[kinked] < problem.rules.cap).any(axis=1)]):  # none tops the cap
            if problem.is_revised:
                part, distinct, copies = problem.of_samples(kinked), samples[kinked], np.arange(len(kinked))
            else:  # clipped outputs repeat
                part, (distinct, copies) = problem, np.unique(samples[kinked], axis=0, return_inverse=True)
            plain = solve_batch(part, distinct, every_bus).prices
            lmp[kinked] = one_more_megawatt(part, distinct, plain, buses=buses)[:, priced][copies.ravel()]
        if self._may_fail:
            suspect = (np.abs(lmp) >= UNBOUNDED).any(axis=1)
            if len(self._open_flat):
                suspect |= (np.abs(details[:, self._open_flat]) > UNBOUNDED / 2).any(axis=1)
            for i in np.flatnonzero(suspect).tolist():
                lmp[i], its_detail = self._solve(problem.of_sample(i), samples[i], name)
                details[i] = its_detail[: details.shape[1]]
        return Batch(lmp if buses is priced else lmp[:, buses], details, status)

    def real_time_costs(self, scheduled: Floats, samples: Floats) -> Floats:
        """Each sample's real-time share of the system cost. Ties among true offers need no breaking for that."""
        problem, costs = self.real_time_problem(scheduled), []
        shed_price = self.rules.cap if self.value_of_lost_load is None else self.value_of_lost_load
        for chunk in self.chunks(samples):
            at = self._quantities(problem, chunk, scheduled, share_ties=self.supply is not self.true_supply)
            resort = np.where(np.abs(at.resort) > SHORTFALL / len(self.load), at.resort, 0.0)
            cost = at.generator_cost.sum(axis=1) + last_resort_cost(resort, shed_price, self.rules.floor)
            cost += self.rules.grid.cost_of(at.flow)
            costs.append(cost + 0.5 * self.rules.softness * (at.shadow**2).sum(axis=1))
        return np.concatenate(costs)

    def system_costs(self, scheduled: Floats, samples: Floats) -> Floats:
        """Each sample's system cost after a day-ahead schedule: `Outcome.system_cost`, less the reserves' cost."""
        return self.true_supply.day_ahead_cost(scheduled) + self.storage_cost + self.real_time_costs(scheduled, samples)

    def chunks(self, samples: NDArray[Any]) -> list[NDArray[Any]]:
        """The samples in batches whose quantities take about 32 MB."""
        size = max(1, 4_000_000 // self.day_ahead_problem.detail_size)
        return [samples[start : start + size] for start in range(0, len(samples), size)]

    def with_soft_limits(self, overload_cost: float) -> "Market":
        """The paper's variant for the social optimum: a line may run u MW over its limit, at overload_cost·u²."""
        if len(self.grid.outages):
            raise InputError("soft line limits do not apply with grid.contingencies; leave out one or the other")
        soft = copy.copy(self.physical)
        soft.reserves = None
        soft.rules = Rules(self.grid, self.rules.cap, self.rules.floor, overload_cost, soft.rules.constraints)
        soft._day_ahead_rules = soft.rules
        soft.day_ahead_problem = soft.problem(self.supply.day_ahead_units(), soft.rules)
        return soft

    def problem(self, units: Floats, rules: Rules) -> Problem:
        make = with_links if rules.grid.links else Problem
        problem = make(rules, units, self.supply.unit_bus, self._withdrawal, self.producer_bus)
        if rules.supported:
            return problem
        return replace(problem, unit_names=tuple(self.supply.names[g] for g in self.supply.owner))

    def _reported(self, problem: Problem, lmp: Floats, detail: Floats) -> Detail:
        """The kernel's detail, by the generators' units, the buses and the branches. Only links need `lmp`."""
        at, grid = problem.split(detail), problem.rules.grid
        if not grid.links and grid.branches.columns is None:
            return at
        units, buses, of = len(self.supply.unit_bus), len(self.load), grid.branches.of
        flow, shadow = of(at.flow, at.output[..., units:]), of(at.shadow, lmp[..., buses:] - grid.link_cost)
        return at._replace(output=at.output[..., :units], resort=at.resort[..., :buses], flow=flow, shadow=shadow)

    def _checked(self, values: ArrayLike, what: str, most_axes: int) -> Floats:
        array = np.array(values, dtype=float, order="C", ndmin=1)
        if array.ndim > most_axes or array.shape[-1] != len(self.producer_bus):
            raise InputError(
                f"{what} need one number for each of {len(self.producer_bus)} producers, not shape {array.shape}"
            )
        flat = array.ravel()
        if not flat.dot(flat) < 1e24 * (array.size or 1):
            raise InputError(f"{what} must be finite numbers of MW")
        return array

    def _clear_one(self, problem: Problem, sample: Floats, scheduled: Floats | None) -> Clearing:
        lmp, detail = self._solve(problem, sample, "day-ahead" if scheduled is None else "real-time")
        quantities = self._quantities_of(problem, lmp, detail, scheduled)
        return Clearing(problem.rules.grid, self.load, lmp[: len(self.load)], quantities)

    def _quantities_of(self, problem: Problem, lmp: Floats, detail: Floats, scheduled: Floats | None) -> Quantities:
        output, resort, flow, shadow, after_outage, solved = self._reported(problem, lmp, detail)
        each, reserved = self._by_generator(output[None], scheduled), None
        if self.reserves and problem.reserves:
            self.reserves.refuse_unmet(reserved := self.reserves.reserved(solved))
        return Quantities(each[0, 0], each[1, 0], resort, flow, shadow, each[2, 0], after_outage, reserved)

    def _by_generator(self, output: Floats, scheduled: Floats | None) -> Floats:
        """From samples × units to samples × generators: the dispatch, its true cost, and the area under the offer."""
        each = self.supply.dispatch_and_cost(output, scheduled)
        if self.supply is not self.true_supply:
            each[1] = self.true_supply.cost_of(each[0], scheduled)
        return each

    def _quantities(
        self, problem: Problem, samples: Floats, scheduled: Floats, share_ties: bool = True, flows: bool = False
    ) -> Quantities:
        """Links leave the flows open in most samples, which matters to no payment. Only `flows` settles those ties."""
        linked = bool(problem.rules.grid.links)
        lmp, detail, status = solve_batch(
            problem, samples, problem.rules.all_buses[: None if linked else 0], detail=True
        )
        tied = np.flatnonzero(status & TIED) if share_ties else status[:0]
        for i in tied[may_tie_beyond_links(problem, lmp[tied])] if linked and not flows else tied:
            detail[i] = solve_uniquely(problem, samples[i]).detail
        output, resort, flow, shadow, after_outage, _ = self._reported(problem, lmp, detail)
        dispatch, cost, offered = self._by_generator(np.ascontiguousarray(output), scheduled)
        return Quantities(dispatch, cost, resort, flow, shadow, offered, after_outage)

    def _shared_flows(self, problem: Problem, samples: Floats, scheduled: Floats) -> Floats:
        return self._quantities(problem, samples, scheduled, flows=True).flow

    def _solve(self, problem: Problem, sample: Floats, name: str) -> tuple[Floats, Floats]:
        solution = solve_uniquely(problem, sample)
        lmp, detail = solution.lmp, solution.detail
        if solution.status & KINKED:
            lmp = one_more_megawatt(problem, sample[None], lmp[None], solution)[0]
        if self._may_fail:
            self._refuse_unsolvable(problem, lmp[: len(self.load)], detail, name)
            if np.abs(lmp[: len(self.load)]).max() >= UNBOUNDED:
                lmp, detail = self._price_last_megawatt(problem, sample, name)
        return lmp, detail

    def _refuse_unsolvable(self, problem: Problem, lmp: Floats, detail: Floats, name: str) -> None:
        output, resort = problem.split(detail).output, problem.split(detail).resort[: len(lmp)]
        runaway = self._open_flat[np.abs(output[self._open_flat]) > UNBOUNDED / 2]
        if len(runaway):
            names = ", ".join(dict.fromkeys(self.supply.names[g] for g in self.supply.owner[runaway]))
            raise MarketError(f"the {name} cost has no lower bound: give the flat offers of {names} a min and a max")
        faults = []
        for sign, word, field in ((1, "short", "price_cap"), (-1, "in surplus", "price_floor")):
            buses = np.flatnonzero((sign * lmp >= UNBOUNDED) & (sign * resort > SHORTFALL / len(lmp)))
            if sign * resort[buses].sum() > SHORTFALL:
                where = ", ".join(f"bus {self.grid.buses[b]} ({abs(resort[b]):.6g} MW)" for b in buses[:20])
                where += f" and {len(buses) - 20} more" if len(buses) > 20 else ""
                faults.append(f"{abs(resort[buses].sum()):.6g} MW {word}, at {where}; market.{field} would allow it")
        if faults:
            raise MarketError(f"the {name} market is infeasible: {'. Also '.join(faults)}")

    def _price_last_megawatt(self, problem: Problem, sample: Floats, name: str) -> tuple[Floats, Floats]:
        """With no cap and every generator flat out, one more MW has no price; the last one served does."""
        lmp, detail = solve_uniquely(nudged(problem, -problem.rules.nudge), sample)[:2]
        if (size := np.abs(lmp[: len(self.load)])).max() >= UNBOUNDED:
            bus = self.grid.buses[size.argmax()]
            raise MarketError(f"no generator can move to set the {name} price at bus {bus}; set market.price_cap")
        return lmp, detail
