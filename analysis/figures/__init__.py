"""Every figure of the reports, as a function that returns a matplotlib figure with a `caption`."""

from .best_responses import plot_best_responses
from .calendar import plot_cost_calendar, plot_gain_calendar, plot_power_calendar
from .collusion import plot_collusion, plot_punishment
from .comparison import plot_comparison, plot_endings
from .designs import plot_designs
from .grid import plot_grid
from .joined_day import plot_day
from .learning import plot_commitments, plot_regret
from .paper import plot_reproduction
from .payoffs import plot_payoffs
from .settlement import plot_last_resort, plot_payments, plot_prices
from .supply_curve import plot_supply_curve
from .sweeps import plot_sweep

__all__ = [
    "plot_best_responses",
    "plot_collusion",
    "plot_commitments",
    "plot_comparison",
    "plot_cost_calendar",
    "plot_day",
    "plot_designs",
    "plot_endings",
    "plot_gain_calendar",
    "plot_grid",
    "plot_last_resort",
    "plot_payments",
    "plot_payoffs",
    "plot_power_calendar",
    "plot_prices",
    "plot_punishment",
    "plot_regret",
    "plot_reproduction",
    "plot_supply_curve",
    "plot_sweep",
]
