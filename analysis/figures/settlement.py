"""What the markets of a run did: prices, payments and the last resort."""

from collections.abc import Sequence

import numpy as np

from ...iso.levers import StoreLever, generators_of
from ...scenarios import Period
from ..experiments.runs import Run
from .binning import bin_run, day_label
from .canvas import Picture, pick, plain
from .oracle_marks import draw_events
from .style import SPIKE, at_least, band, day_axis, log_y, series

MARKETS = {"da": "day-ahead", "rt": "real time"}
ACCOUNTS = ("producers", "generators", "load", "congestion_rent", "last_resort")


def plant_buses(period: Period) -> dict[str, int]:
    """Of the plants that have a lever."""
    strategic = {name for lever in period.levers for name in generators_of(lever)}
    sites = zip(period.producers, period.producer_bus.tolist(), strict=True)
    producers = {name: bus for name, bus in sites if name not in period.price_takers or not period.levers}
    return producers | {offer.name: offer.bus for offer in period.offers if offer.name in strategic} | _stores(period)


def _stores(period: Period) -> dict[str, int]:
    strategic = {lever.generator for lever in period.levers if isinstance(lever, StoreLever)}
    return {x.name: x.bus for x in (period.joining.storage if period.joining else ()) if x.name in strategic}


def traded_markets(period: Period) -> list[str]:
    """Where nothing moves in real time, its price is only the last resort's, and nobody is paid it."""
    return list(MARKETS) if period.producers or any(offer.market != "da" for offer in period.offers) else ["da"]


def plot_prices(run: Run, producers: Sequence[str] | None = None) -> Picture:
    """The day-ahead and real-time LMPs at the bus of each producer, and of each generator or store with a lever."""
    period = run.scenario.period()
    bus = plant_buses(period)
    names, left_out = pick(list(bus), producers, "plants" if period.levers else "producers")
    tables = {name: "producers" if name in period.producers else "generators" for name in names}
    tables |= dict.fromkeys(tables.keys() & _stores(period), "storage")
    markets = {table: ["da"] if table == "storage" else traded_markets(period) for table in tables.values()}
    bins = {table: bin_run(run, table, [f"{x}_price" for x in own], parts="first") for table, own in markets.items()}
    figure, spiky = Picture(), False
    panels = figure.panels(
        [plain(f"{name}, bus {period.grid.buses[bus[name]]}") for name in names], day_label(run.scenario), "LMP ($/MWh)"
    )
    for axes, name in zip(panels, names, strict=True):
        binned = bins[tables[name]]
        lines = {market: binned.of(f"{market}_price", name) for market in markets[tables[name]]}
        for i, (market, line) in enumerate(lines.items()):
            band(axes, *line, MARKETS[market], i)
        axes.lines[0].set_zorder(3)  # real time swings more, and would cover it
        draw_events(axes, run.scenario, run.days)
        day_axis(axes, 1, binned.end)
        at_least(axes, 1.0)
        sizes = np.abs([line[2:] for line in lines.values()])
        sizes = sizes[np.isfinite(sizes)]
        if sizes.size and sizes.max() > SPIKE * (usual := max(float(np.quantile(sizes, 0.4)), 10.0)):
            log_y(axes, min(usual, 10.0))
            axes.set_title(axes.get_title() + " (log scale)", fontsize=axes.title.get_fontsize(), y=1.0)
            spiky = True
    return figure.finish(
        "A producer is paid the day-ahead price for its commitment, and the real-time price for its output above it; "
        "a shortfall is bought back at that price."
        if period.producers
        else "The price at each strategic generator's bus.",
        binned.caption,
        "Panels with price spikes are logarithmic beyond ±$10/MWh." * spiky,
        left_out,
    )


def plot_payments(run: Run) -> Picture:
    """What each account receives, on average and over time."""
    accounts = [*ACCOUNTS, *["demands"] * bool(run.scenario.demands)]
    accounts += ["storage"] * bool(run.scenario.storage)
    has_contracts = any(run.scenario.period(day).parties for day in run.scenario.regime_starts)
    accounts += ["contracts"] * has_contracts
    accounts += ["operator"] * (
        has_contracts
        or run.scenario.joins_hours
        or bool(run.scenario.reserves)
        or run.scenario.build_market().has_operator
    )
    binned = bin_run(run, "system", [f"{account}_payment" for account in accounts])
    labels = [account.replace("_", " ") for account in accounts]
    means = [binned.total(f"{account}_payment") / (run.days * run.scenario.hours_per_day) for account in accounts]
    figure = Picture()
    over_time, mean = figure.panels(["Over time", "Mean over the run"], day_label(run.scenario), "Received ($/h)")
    for i, (account, label) in enumerate(zip(accounts, labels, strict=True)):
        band(over_time, *binned.of(f"{account}_payment"), label, i)
    draw_events(over_time, run.scenario, run.days)
    day_axis(over_time, 1, binned.end)
    bars = mean.barh(range(len(labels)), means, color=[series(i)["color"] for i in range(len(labels))])
    mean.bar_label(bars, [f"{round(value):,}".replace("-", "−") for value in means], fontsize=8.5, padding=3)
    mean.set_yticks(range(len(labels)), labels)
    mean.invert_yaxis()
    mean.set_xlabel("Received ($/h)")
    mean.locator_params(axis="x", nbins=4)
    mean.use_sticky_edges = False
    mean.margins(x=0.38)
    return figure.finish(
        "Both markets together. A negative amount is paid, and in every period the accounts add up to zero.",
        "The last resort is the account of shedding and spilling.",
        binned.caption,
    )


def plot_last_resort(run: Run) -> Picture:
    """The load that was shed and the power that was spilled, in each market."""
    kinds = {"shed": "Shed", "spill": "Spilled"}
    binned = bin_run(run, "system", [f"{market}_{kind}" for market in MARKETS for kind in kinds])
    figure = Picture()
    for axes, kind in zip(
        figure.panels(list(kinds.values()), day_label(run.scenario), "Power (MW)", height=2.4), kinds, strict=True
    ):
        for i, market in enumerate(MARKETS):
            band(axes, *binned.of(f"{market}_{kind}"), MARKETS[market], i)
        draw_events(axes, run.scenario, run.days)
        day_axis(axes, 1, binned.end)
        top = max(axes.get_ylim()[1], 1.0)
        axes.set_ylim(-0.04 * top, top)
    return figure.finish(
        "Totals over the buses. The ISO sheds at the price cap and spills at the price floor. What it sheds or spills "
        "day-ahead is only a schedule, and does not carry into real time.",
        binned.caption,
    )
