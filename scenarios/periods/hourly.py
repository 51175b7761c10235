"""The periods of a scenario with series: a regime's market, with that hour's loads, limits and forecasts."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...iso.arrays import Floats, by_name
from ...iso.day import Joining
from ...iso.offers import Offer
from ..schema.spec import HOURS, Series, Spec
from ..series.checks import area_members
from ..series.timeline import stamp, zone_of
from ..uncertainty.correlation import correlation_matrix
from ..uncertainty.distributions import Copula, Normal, clipped_moments
from ..uncertainty.forecast_errors import fit_correlation, fit_errors, match_clipped
from .contracts import with_hourly_mw
from .period import Period
from .regimes import Bounds, Regime, frozen, numbers
from .reserves import in_hour

_LIMITS = Offer._fields.index("min")  # `max` follows it


class Hourly:
    """Everything slow is done here, once and for all hours, so that making a period is only picking rows."""

    def __init__(self, spec: Spec, regimes: list[Regime]) -> None:
        assert spec.series is not None
        self.series, self.zone = spec.series, zone_of(spec.series.settings)
        self.loads = _Loads(spec, spec.series)
        self.limits = _Limits(spec, spec.series)
        self.outputs = _Outputs(spec, spec.series, regimes)
        self.requirements = spec.series.table("reserves")
        self.states = _States(spec, spec.series)

    def period(self, regime: Regime, day: int, hour: int) -> Period:
        day += self.series.skipped
        row, base, outputs = (day - 1) * HOURS + hour, regime.period, self.outputs
        distribution = base.distribution
        if outputs.forecasted:
            distribution = Normal(
                outputs.center[row], outputs.spread[row], outputs.floor, base.capacity, outputs.copula(day)
            )
        return replace(
            base,
            load=self.loads.at(regime, row),
            offers=self.limits.at(regime, row),
            mean=outputs.mean[row],
            std=outputs.std[row],
            expected_output=outputs.expected[row],
            low=outputs.low[row],
            high=outputs.high[row],
            actual=None if outputs.actual is None else outputs.actual[row],
            time=stamp(self.series.start, row, self.zone),
            hour=hour,
            distribution=distribution,
            reserves=in_hour(base.reserves, self.requirements, row),
            contracts=with_hourly_mw(base.contracts, self.series, row),
            joining=self.states.on(regime, day) if self.states.columns else base.joining,
        )


class _Loads:
    """A bus with a series takes a share of one column."""

    def __init__(self, spec: Spec, series: Series) -> None:
        own, areas = series.table("load"), series.table("area_load")
        self.values = np.hstack([own.values, areas.values])
        self.shunt = numbers(spec.buses, "shunt")
        self.column = np.full(len(spec.buses), -1)
        self.share = np.ones(len(spec.buses))
        index = {bus.id: row for row, bus in enumerate(spec.buses)}
        self.column[[index[name] for name in own.names]] = np.arange(len(own.names))
        load, members = numbers(spec.buses, "load"), area_members(spec.buses)
        for column, area in enumerate(areas.names, len(own.names)):
            inside = members[area]
            self.column[inside], self.share[inside] = column, load[inside] / np.sort(load[inside]).sum()
        self.steady = self.column < 0

    def at(self, regime: Regime, row: int) -> Floats:
        if not self.values.size:
            return regime.period.load
        state = regime.state["bus"]
        hourly = self.values[row][self.column] * self.share * state["load_scale"] + self.shunt
        return frozen(np.where(self.steady | state["fixed"], regime.period.load, hourly))


class _Limits:
    def __init__(self, spec: Spec, series: Series) -> None:
        self.available, self.must_take = series.table("available"), series.table("must_take")
        most, least = ({name: at for at, name in enumerate(table.names)} for table in (self.available, self.must_take))
        self.columns = [
            (index, least.get(row.name, -1), most.get(row.name, -1))
            for index, row in enumerate(spec.generators)
            if row.name in most or row.name in least
        ]
        self._plan = lru_cache(maxsize=4)(self._make_plan)

    def _make_plan(self, regime: Regime) -> list[tuple[int, int, int, list[Offer]]]:
        """The running generators that have a series, each with a slot for the last offer that was made for it."""
        running, offers = regime.state["generator"]["in_service"], regime.period.offers
        return [(index, least, most, [offers[index]]) for index, least, most in self.columns if running[index]]

    def at(self, regime: Regime, row: int) -> tuple[Offer, ...]:
        if not self.columns:
            return regime.period.offers
        offers = list(regime.period.offers)
        highs, lows = self.available.values[row].tolist(), self.must_take.values[row].tolist()
        for index, least, most, slot in self._plan(regime):
            base, offer = offers[index], slot[0]
            high = base.max if most < 0 else highs[most]
            low = lows[least] if least >= 0 else base.min if base.min < high else high
            if offer.max != high or offer.min != low:
                # Several times faster than _replace, which would be most of a period's cost.
                offer = slot[0] = tuple.__new__(Offer, (*base[:_LIMITS], low, high, *base[_LIMITS + 2 :]))
            offers[index] = offer
        return tuple(offers)


class _States:
    """The hours in which committable generators must be on, or off."""

    def __init__(self, spec: Spec, series: Series) -> None:
        index = {row.name: at for at, row in enumerate(spec.generators)}
        self.columns = [
            (index[name], kind, series.table(kind).column(name).reshape(-1, HOURS))
            for kind in ("must_run", "outage")
            for name in series.table(kind).names
        ]
        self.on = lru_cache(maxsize=4)(self._on)

    def _on(self, regime: Regime, day: int) -> Joining:
        joining = regime.period.joining
        assert joining is not None
        units = list(joining.units)
        for index, kind, flags in self.columns:
            hours: Any = tuple(np.flatnonzero(flags[day - 1]).tolist())
            units[index] = units[index]._replace(**{kind: hours})
        return joining._replace(units=tuple(units))


class _Outputs:
    """The producers' arrays, each hours × producers."""

    def __init__(self, spec: Spec, series: Series, regimes: list[Regime]) -> None:
        names = spec.names("producers")
        days = np.maximum(np.arange(series.hours) // HOURS + 1 - series.skipped, 1)
        regime_of = np.searchsorted([regime.start for regime in regimes], days, "right") - 1
        self.mean, self.std, self.expected, active = (
            np.array([getattr(regime.period, key) for regime in regimes])[regime_of]
            for key in ("mean", "std", "expected_output", "active")
        )
        error_scale = np.array([regime.state["producer"]["error_scale"] for regime in regimes])[regime_of]
        capacity = regimes[0].period.capacity
        self.forecasted = [names.index(name) for name in series.table("forecast").names]
        self.floor = np.where(np.isfinite(capacity), 0.0, -np.inf)
        self.actual = self._actual(series, names, capacity)
        self.floor[self.forecasted] = 0.0
        self.center, self.spread = self.mean.copy(), self.std.copy()
        for column in self.forecasted:
            row = spec.producers[column]
            share = row.std / row.mean if row.mean else series.settings.prior_error
            forecast = np.clip(series.table("forecast").column(row.name), 0, capacity[column])
            self._fit(series, column, forecast, error_scale[:, column], capacity[column], share)
        self.errors = None if self.actual is None else self.actual - self.mean
        strategic = np.array([regime.period.strategic for regime in regimes])[regime_of]
        self.low, self.high = Bounds(spec).at(self.mean, active, strategic)
        for array in (self.mean, self.std, self.expected, self.center, self.spread, self.actual):
            if array is not None:
                array[~active] = 0.0
                frozen(array)
        self.order, self.window = by_name(names), series.settings.fit_days
        self.prior = correlation_matrix(spec.uncertainty.correlation, names)
        self.copula = lru_cache(maxsize=512)(self._copula)

    def _actual(self, series: Series, names: list[str], capacity: Floats) -> Floats | None:
        """A producer without a column is certain, so it delivers its mean."""
        table = series.table("actual")
        if not table.names:
            return None
        actual: Floats = self.expected.copy()
        actual[:, [names.index(name) for name in table.names]] = table.values
        return np.clip(actual, self.floor, capacity)

    def _fit(self, series: Series, column: int, forecast: Floats, scale: Floats, capacity: float, share: float) -> None:
        if self.actual is None:
            bias, std = np.zeros(len(forecast)), share * forecast * scale
        else:
            actual = self.actual[:, column]
            # A better forecast moves toward what happened; the weather stays as it was.
            forecast = np.where(scale == 1, forecast, np.clip(actual + scale * (forecast - actual), 0, capacity))
            bias, std = fit_errors(forecast, actual, capacity, share, series.settings.fit_days)
        ceiling = np.full(len(forecast), capacity)
        center, spread = match_clipped(forecast + bias, std, ceiling)
        self.mean[:, column], self.center[:, column], self.spread[:, column] = forecast, center, spread
        self.expected[:, column], self.std[:, column], _ = clipped_moments(center, spread, ceiling)

    def _copula(self, day: int) -> Copula:
        if self.errors is None:
            return Copula(self.prior, self.order)
        past = self.errors[max(day - 1 - self.window, 0) * HOURS : (day - 1) * HOURS]
        ranked, back = np.ix_(self.order, self.order), np.argsort(self.order)
        fitted = fit_correlation(np.ascontiguousarray(past[:, self.order]), self.prior[ranked])
        return Copula(fitted[np.ix_(back, back)], self.order)
