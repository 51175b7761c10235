"""The day-ahead supply curve as it was offered, against the true one."""

from collections.abc import Mapping

import numpy as np

from ...iso import Market
from ...iso.arrays import Floats
from ...iso.kernel import PREFERRED
from ...scenarios import Scenario
from ..monitor import competitive_profile, monitor
from ..oracle.regret import game_of
from ..text.phrases import listed, units_of
from .canvas import Picture, named
from .style import BLUE, ORANGE


def stack(market: Market, side: slice, prices: Floats) -> Floats:
    """The MW that the generators, or the demands, would put in at each price, if there were no lines."""
    supply = market.supply
    slope, price, low, high = supply.day_ahead_units()[
        :PREFERRED, np.isin(supply.owner, np.arange(len(supply.bus))[side])
    ]
    margin = prices[:, None] - price
    wanted = np.divide(margin, slope, out=np.where(margin > 0, np.inf, -np.inf), where=slope > 0)
    return np.asarray(np.clip(wanted, low, high).sum(axis=1))


def plot_supply_curve(
    scenario: Scenario, actions: Mapping[str, float] | None = None, *, day: int = 1, hour: int = 0
) -> Picture:
    """What is offered a day ahead at these levers, against true costs and forecasts, and what is bid for it."""
    game = game_of(scenario, day, hour, samples=1).by_hour()[hour if scenario.joins_hours else 0]
    profiles = competitive_profile(game), game.roster.profile(actions=actions)
    seen, load = monitor(game, profiles[1]), game.market.load.sum()
    paid = seen.competitive_price, seen.price
    reach = max(abs(paid[0]), abs(paid[1]), 1.0)
    prices = np.linspace(min(*paid, 0.0) - 0.05 * reach, max(paid) + 0.6 * reach, 1500)
    figure = Picture()
    (axes,) = figure.panels([""], "Power (MW)", "Price ($/MWh)", height=3.8)
    looks = ("true costs and forecasts", "competitive outcome", BLUE, "o"), ("as offered", "outcome", ORANGE, "s")
    curves, bought = [], []
    for profile, price, (curve, outcome, colour, marker) in zip(profiles, paid, looks, strict=True):
        ((_, market, cleared, commitments),) = game.hours(profile)
        stored = market.hold.storage_output.sum() if market.hold else 0.0
        curves.append(commitments.sum() + stored + stack(market, market.generators, prices))
        bought.append(load - cleared.dispatch[market.demands].sum())
        named(axes.plot(curves[-1], prices, color=colour, linewidth=2.6 if colour == BLUE else 1.6), curve)
        named(axes.plot(bought[-1], price, marker, color=colour, markeredgecolor="black", zorder=5), outcome)
    axes.fill_betweenx(prices, *curves, color=ORANGE, alpha=0.12, linewidth=0)
    demand = load - stack(game.market, game.market.demands, prices)
    named(axes.plot(demand, prices, "--", color="0.3", linewidth=1.2), "demand")
    axes.set(xlim=(0, 1.5 * max(*bought, 1.0)), ylim=(prices[0], prices[-1]))
    return figure.finish(
        f"The day-ahead offers at {listed(game.roster.named(profiles[1]), units=units_of(scenario))}.",
        "The gap between the two supply curves is what is withheld, or priced above its cost.",
        "Each curve is within its own plan of the day, with what the stores give or take." * scenario.joins_hours,
        "The curves ignore the lines. The marks are the cleared markets, at their mean LMP weighted by what is bought, "
        "so congestion moves them off the crossings." * bool(scenario.lines),
    )
