"""One joined day of a run: who was scheduled, what storage held, and what that did to prices."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ...iso import InputError
from ...scenarios.schema.models import Storage
from ..experiments.runs import Run
from ..text.phrases import count, money
from .canvas import Picture, named
from .style import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, SPIKE, at_least, log_y, series

if TYPE_CHECKING:
    import pandas as pd

LAYERS = (BLUE, ORANGE, SKY, "#8C6D31", "#F0E442", "#332288")
MOST_STORES = MOST_RESERVES = 6
STORE_LEVERS = {"offered": "What stores give or take, within what they offer", "markup": "Stores' mark-ups"}
SETTERS = {"storage": ("o", PURPLE), "ramp": ("^", RED)}


def plot_day(run: Run, day: int | None = None) -> Picture:
    """The day-ahead dispatch stack, storage levels and prices of one joined day, by default the last."""
    day = run.days if day is None else day
    if not run.scenario.joins_hours:
        raise InputError("this run's hours are not joined: it has no storage, hourly_ramp or committable generator")
    if not 1 <= day <= run.days:
        raise InputError(f"there is no day {day}: the run has days 1 to {run.days}")
    generators, storage, buses, system = (
        run.table(name, days=(day, day)) for name in ("generators", "storage", "buses", "system")
    )
    titles = [f"Day-ahead dispatch on day {day:,}", *["Storage levels"] * bool(len(storage))]
    offers = _store_offers(run, day)
    titles += [STORE_LEVERS[lever] for lever in offers]
    titles += [*["Reserve prices"] * bool(run.scenario.reserves), "Day-ahead prices"]
    figure = Picture()
    panels = figure.panels(titles, "Hour", "", columns=1)
    _draw_stack(panels[0], generators, storage, system)
    rest = _draw_levels(panels[1], storage, run) if len(storage) else ""
    for axes, (lever, values) in zip(panels[2:], offers.items(), strict=False):
        _draw_offers(axes, run, storage, lever, values)
    if run.scenario.reserves:
        rest += _draw_reserves(panels[-2], run.table("reserves", days=(day, day)), system)
    _draw_prices(panels[-1], buses)
    for axes in panels:
        axes.set_xlim(0, len(system))
        axes.set_xticks(range(0, len(system) + 1, 3))
    return figure.finish(
        "Where the stack passes the load, the rest charges storage or is spilled.",
        "Producers are drawn at their commitments." * bool(run.scenario.producers),
        rest,
        "The price is the load-weighted mean, within the range over the buses. A mark is an hour in which a store or a "
        "ramp sets some bus's price, which then matches nobody's offer.",
    )


def _steps(values: "pd.Series") -> list[float]:
    """An hour's value lasts until the next one begins."""
    return [*values.tolist(), float(values.iloc[-1])]


def _draw_stack(axes: Axes, generators: "pd.DataFrame", storage: "pd.DataFrame", system: "pd.DataFrame") -> None:
    system, layers = system.set_index("hour"), []
    if len(generators):
        output = generators.pivot(index="hour", columns="generator", values="da_dispatch")
        running = output.abs().sum().loc[lambda energy: energy > 1e-6].sort_values(ascending=False, kind="stable").index
        layers = [(name, output[name], colour) for name, colour in zip(running, LAYERS, strict=False)]
        others = running[len(LAYERS) :]
        layers.append((count(len(others), "other generator"), output[others].sum(axis=1), "0.75"))
    layers.append(("producers", system["commitment"], GREEN))
    if len(storage):
        flows = storage.groupby("hour")[["discharge", "charge"]].sum()
        layers += [("discharging", flows["discharge"], PURPLE), ("charging", -flows["charge"], "#E8C3D8")]
    layers += [("shed", system["da_shed"], RED), ("spilled", -system["da_spill"], "0.35")]
    edges = np.arange(len(system) + 1)
    above, below = np.zeros((2, len(edges)))
    for name, values, colour in (layer for layer in layers if layer[1].abs().max() > 1e-6):
        power = np.array(_steps(values))
        base = np.where(power >= 0, above, below)
        named(axes.fill_between(edges, base, base + power, step="post", color=colour, linewidth=0), name)
        above, below = above + np.maximum(power, 0), below + np.minimum(power, 0)
    if "reserve" in system and (held := np.array(_steps(system["reserve"]))).any():
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.45", "hatch": "////", "linewidth": 0}
        named(axes.fill_between(edges, above, above + held, step="post", **style), "held in reserve")
    load = _steps(system["load"] + system.get("served", 0.0))
    named(axes.step(edges, load, where="post", color="black", linewidth=1.4), "load")
    axes.set_ylabel("Power (MW)", fontsize=9.5)


def _by_size(run: Run) -> list[Storage]:
    return sorted(run.scenario.storage, key=lambda row: -row.energy)


def _store_offers(run: Run, day: int) -> dict[str, dict[str, "pd.Series"]]:
    """By lever and then by store, for those that are drawn."""
    stores = {lever: [row.name for row in _by_size(run)[:MOST_STORES] if getattr(row, lever)] for lever in STORE_LEVERS}
    if not any(stores.values()):
        return {}
    values = run.table("levers", days=(day, day)).groupby("lever")["value"]
    return {lever: {x: values.get_group(f"{x}.{lever}") for x in names} for lever, names in stores.items() if names}


def _draw_offers(axes: Axes, run: Run, storage: "pd.DataFrame", lever: str, offers: dict[str, "pd.Series"]) -> None:
    for i, name in ((i, row.name) for i, row in enumerate(_by_size(run)) if row.name in offers):
        colour, own = series(i + 3)["color"], storage[storage["storage"] == name]
        edges, values = np.arange(len(own) + 1), np.array(_steps(offers[name]))
        if lever == "offered":
            band = axes.fill_between(edges, -values, values, step="post", color=colour, alpha=0.2, linewidth=0)
            named(band, f"offered by {name}")
            values = np.array(_steps(own["discharge"] - own["charge"]))
        line = axes.step(edges, values, where="post", color=colour, linewidth=1.4)
        named(line, f"{'output' if lever == 'offered' else 'mark-up'} of {name}")
    axes.set_ylabel("Power (MW)" if lever == "offered" else "Mark-up ($/MWh)", fontsize=9.5)


def _draw_levels(axes: Axes, storage: "pd.DataFrame", run: Run) -> str:
    """Returns what the caption must say of the stores that are left out."""
    stores = _by_size(run)
    for i, row in enumerate(stores[:MOST_STORES]):
        own = storage[storage["storage"] == row.name]
        gained = row.charge_efficiency * own["charge"] - own["discharge"] / row.discharge_efficiency
        levels = [own["level"].iloc[0] - gained.iloc[0], *own["level"]]
        named(axes.plot(levels, **series(i + 3, markersize=3.5, linewidth=1.3)), f"level of {row.name}")
    axes.set_ylim(0, 1.05 * max(stores[0].energy, 1e-3))
    axes.set_ylabel("Energy (MWh)", fontsize=9.5)
    return f"Only the {MOST_STORES} largest of {len(stores):,} stores have a level drawn." * (len(stores) > MOST_STORES)


def _draw_reserves(axes: Axes, reserves: "pd.DataFrame", system: "pd.DataFrame") -> str:
    """Returns what the caption must say of them."""
    dearest = reserves.groupby("reserve")["price"].sum().sort_values(ascending=False, kind="stable").index
    for i, name in enumerate(dearest[:MOST_RESERVES]):
        prices = _steps(reserves.loc[reserves["reserve"] == name, "price"])
        line = axes.step(range(len(prices)), prices, where="post", **series(i + 1, linewidth=1.3, markersize=3))
        named(line, f"price of {name}")
    if len(short := reserves[reserves["shortage"] > 1e-6]):
        named(axes.plot(short["hour"] + 0.5, short["price"], "x", color=RED), "reserve is short")
    axes.set_ylabel("Price ($/MWh)", fontsize=9.5)
    at_least(axes, 1.0)
    left_out = f" Only the {MOST_RESERVES} dearest of {len(dearest):,} are drawn." * (len(dearest) > MOST_RESERVES)
    return f" Reserves are paid {money(system['reserve_bill'].sum())} over the day.{left_out}"


def _draw_prices(axes: Axes, buses: "pd.DataFrame") -> None:
    weight = buses["load"].clip(lower=0) + 1e-9
    mean = (weight * buses["da_price"]).groupby(buses["hour"]).sum() / weight.groupby(buses["hour"]).sum()
    prices, edges = buses.groupby("hour")["da_price"], np.arange(len(mean) + 1)
    if (prices.max() - prices.min()).max() > 1e-3:
        ends = _steps(prices.min()), _steps(prices.max())
        named(axes.fill_between(edges, *ends, step="post", color="0.88", linewidth=0), "range of prices")
    named(
        axes.step(edges, _steps(mean), where="post", color="0.25", linewidth=1.4, linestyle=(0, (4, 1))), "mean price"
    )
    for kind, (marker, colour) in SETTERS.items():
        own = buses[buses["da_price_set_by"].str.startswith(f"{kind}: ")].drop_duplicates("hour")
        if len(own):
            named(axes.plot(own["hour"] + 0.5, own["da_price"], marker, color=colour), f"price set by {kind}")
    axes.set_ylabel("LMP ($/MWh)", fontsize=9.5)
    at_least(axes, 1.0)
    if buses["da_price"].abs().max() > SPIKE * max(float(mean.abs().median()), 10.0):
        log_y(axes, 10.0)
        axes.set_title(f"{axes.get_title()} (log scale beyond ±10)", fontsize=axes.title.get_fontsize(), y=1.0)
