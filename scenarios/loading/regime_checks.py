"""Builds every regime at load, so that an event that breaks the market is a fault before any run starts."""

from itertools import accumulate
from math import comb
from typing import Any

import numpy as np

from ...iso.levers import generators_of
from ...iso.levers.withheld import Withheld
from ...iso.mitigation import PivotalSupplier
from .. import limits
from ..faults import some
from ..periods.oversight import suppliers
from ..periods.period import Period
from ..periods.regimes import Regime, RegimeBuilder, RegimeError, kind_of, regime_starts
from ..schema.models import EVENT_TABLES, Event
from ..schema.spec import Spec
from .rows import Checked
from .security_checks import note_skipped_outages
from .validation import Validation


def checked_regimes(spec: Spec, validation: Validation) -> list[Regime]:
    builder = RegimeBuilder(spec)
    for item in validation.events:
        _check_event(item, builder)
    regimes = []
    for day in regime_starts(spec.events):
        try:
            regimes.append(builder.build(day))
            problems = _problems(regimes[-1], spec)
        except RegimeError as error:
            problems = [error]
        for problem in problems:
            _blame(problem, validation)
        if problems:
            break  # later regimes would repeat them
    validation.log.raise_faults()
    _check_pivotal_sets(regimes, validation)
    note_skipped_outages(regimes, validation.log)
    first = regimes[0].period
    pinned = first.strategic & (first.mean == 0) & (first.low == first.high)
    if names := [name for name in np.compress(pinned, first.producers).tolist() if name not in spec.forecasted]:
        validation.log.note(f"{some(names)} can make one commitment only; min_commitment and max_commitment free it.")
    return regimes


def _check_pivotal_sets(regimes: list[Regime], validation: Validation) -> None:
    if isinstance(test := regimes[0].period.mitigation, PivotalSupplier):
        players = max(len(suppliers(regime.period)) for regime in regimes)
        sets = accumulate(comb(players, size) for size in range(1, min(test.suppliers, players) + 1))
        if test.suppliers > 1 and any(count > limits.PIVOTAL_SETS for count in sets):
            message = f"{players:,} players make more than {limits.PIVOTAL_SETS:,} sets of up to {test.suppliers:,}"
            validation.market.fault("mitigation", f"{message}; lower `suppliers`, or give the plants common owners")
            validation.log.raise_faults()


def _check_event(item: Checked[Event], builder: RegimeBuilder) -> None:
    event, spec = item.row, builder.spec
    given, rows = event.model_fields_set, builder.rows_of(event)
    if spec.series and event.day > spec.series.days:
        item.log.note(f"The event on day {event.day} never happens: the series ends with day {spec.series.days}.")
    if event.generator and (curved := [spec.generators[row].name for row in rows if spec.generators[row].curve]):
        for key in sorted(given & {"alpha", "beta"}):
            item.fault(key, f"{some(curved)} has a cost curve; use cost_scale")
    if "mw" in given and event.contract and spec.series:
        hourly_mw = spec.series.table("contracts").names
        if fixed := [spec.contracts[row].name for row in rows if spec.contracts[row].name in hourly_mw]:
            item.fault("mw", f"the MW of {some(fixed)} come from a series")
    if not event.producer:
        return
    if hourly := [name for row in rows if (name := builder.producers[row]) in spec.forecasted]:
        for key in sorted(given & {"mean", "std"}):
            item.fault(key, f"the forecast of {some(hourly)} comes from a series; use error_scale")
    if spec.outputs is not None:
        for key in sorted(given & {"std", "error_scale"}):
            item.fault(key, "cannot change when outputs are drawn from uncertainty.table")
    if "active" in given and event.active:
        # An entry that changes nothing means that the producer was in the market on the days before it too.
        leavers = {
            row for other in spec.events if other.producer and not other.active for row in builder.rows_of(other)
        }
        present = [builder.producers[row] for row in rows if spec.producers[row].active and row not in leavers]
        if present and "*" not in event.producer:
            item.fault("active", f"{some(present)} is in the market from day 1; give its row `active: false`")


def _problems(regime: Regime, spec: Spec) -> list[RegimeError]:
    period, day = regime.period, regime.start
    found = []
    for kind, fields in regime.state.items():
        for key in fields.keys() & {"load", "alpha", "beta", "std", "cost_scale", "load_scale", "error_scale"}:
            if np.abs(fields[key]).max(initial=0) > limits.MAGNITUDE:
                found.append(RegimeError(day, kind, "", key, f"{key} is scaled past {limits.MAGNITUDE:g}"))
    found += _unbounded_levers(period, day)
    for row, name in enumerate(period.producers):
        if name in spec.forecasted:
            continue
        mean, std, capacity = period.mean[row], period.std[row], period.capacity[row]
        faults = []
        if mean > capacity:
            faults.append(("mean", f"the mean ({mean:g}) is above the capacity ({capacity:g})"))
        elif spec.uncertainty.distribution == "beta" and std > 0:
            if np.isinf(capacity):
                faults.append(("capacity", "a beta distribution needs a capacity"))
            elif std >= (most := np.sqrt(mean * (capacity - mean))) * (1 - 1e-9):
                faults.append(("std", f"a beta distribution with this mean and capacity needs a std below {most:g}"))
        if period.low[row] > period.high[row]:
            bounds = f"at least {period.low[row]:g} and at most {period.high[row]:g}"
            faults.append(("min_commitment", f"with market.commitment_range, the commitment would be {bounds}"))
        found += [RegimeError(day, "producer", name, key, message) for key, message in faults]
    return found


def _unbounded_levers(period: Period, day: int) -> list[RegimeError]:
    found = []
    for name, steps, width in zip(period.producers, period.commitment_steps, period.high - period.low, strict=True):
        if steps and np.isinf(width):
            cure = "give market.commitment_range, or min_commitment and max_commitment"
            found.append(RegimeError(day, "producer", name, "steps", f"steps need a range with two ends; {cure}"))
    unlimited = {offer.name for offer in period.offers if np.isinf(offer.max)} - period.limited_by_series
    for lever in period.levers:
        if not isinstance(lever, Withheld) or lever.name in period.idle_levers:
            continue
        if names := [name for name in generators_of(lever) if name in unlimited]:
            kind = "generator" if lever.fleet is None else "firm"
            message = f"withheld is a share of `max`, and {some(names)} has none"
            found.append(RegimeError(day, kind, lever.generator, "withheld", message))
    return found


def _blame(problem: RegimeError, validation: Validation) -> None:
    """The fault goes to the event that began or ended that day, or else to the row."""
    for item in validation.events:
        event = item.row
        if problem.day in (event.day, event.until and event.until + 1) and kind_of(event) == problem.kind:
            names = getattr(event, problem.kind)
            if not problem.name or problem.name in names or "*" in names:
                item.fault(problem.kind, f"{problem.name or 'the market'} from day {problem.day}: {problem}")
                return
    rows: list[Checked[Any]] = validation.tables[EVENT_TABLES[problem.kind]]
    if problem.name:
        next(item for item in rows if item.row.name == problem.name).fault(problem.key, str(problem))
    else:
        validation.grid.fault("lines", str(problem))
