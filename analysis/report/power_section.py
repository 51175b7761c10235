"""Who has market power, for the reports of a screen and of a run."""

from collections.abc import Mapping
from functools import partial

from ..experiments.screen_tables import Screen
from ..figures import plot_power_calendar
from ..oracle.results import Unilateral
from ..text.market_power import departures, power_table
from ..text.phrases import money
from ..text.screened_power import as_unilateral, days_or_hour, largest_gains
from .page import Plot, Section, Table, amount, table

MOST_PLAYERS, HOURS_EACH = 5, 3
POWER_METHOD = (
    "Each hour is a game of its own. Truthful play commits the forecasts and offers true costs. Market power is what a "
    "player can do alone: its best action while all the others are truthful. A gain within the tolerance, {share:g}% "
    "of its payoff or $0.01, counts as none, and moves no price. The players' gains cannot be added up, since each "
    "takes the others to be truthful. They depend on the levers, ranges and steps that the scenario declares.",
    "A firm is pivotal when the day-ahead market, lines included, sheds more load without its plants, and a producer "
    "when a commitment open to it has that effect. The residual supply index is all that the others could give, over "
    "the demand; it ignores lines.",
    "A wind or solar farm also gains by committing the true mean of its output in place of a biased forecast. That "
    "part is shown apart. The rest of its gain includes trading on a gap between the day-ahead and real-time prices.",
)


def screened_power_section(result: Screen) -> Section:
    calendar = Plot("market-power", "What each player gains alone", partial(plot_power_calendar, result))
    return Section("Who has market power", tables=[_ranking(result), _largest(result)], plots=[calendar])


def hourly_power_table(power: Mapping[str, Unilateral]) -> Table:
    header, rows = power_table(power)
    cells = ([amount(value) if isinstance(value, float) else value for value in row] for row in rows)
    note = "Each player's best action while all the others are truthful."
    return table(
        "Market power: what each player gains alone", [text[0].upper() + text[1:] for text in header], cells, note
    )


def _ranking(result: Screen) -> Table:
    power = result.market_power()
    columns = {"gain": "Gain alone ($)", "gain_error": "± ($)", "forecast_gain": "Of it, from the forecast ($)"}
    columns |= {"consumer_cost": "Cost to consumers ($)", "least_residual_supply_index": "Least residual supply index"}
    if not power["forecast_gain"].any():
        del columns["forecast_gain"]
    rows = (
        [one.Index, *(amount(getattr(one, key)) for key in columns), int(one.hours_with_gain), int(one.hours_pivotal)]
        for one in power.itertuples()
    )
    header = ["Player", *columns.values(), "Hours with a gain", "Hours pivotal"]
    note = "± is the sum of the hours' standard errors, which bounds the total's."
    return table("The players, by what they gain alone", header, rows, note)


def _largest(result: Screen) -> Table:
    gains, rows = largest_gains(result), []
    for player in result.market_power().index[:MOST_PLAYERS]:
        for row in gains[gains["player"] == player].head(HOURS_EACH).itertuples():
            one = as_unilateral(result, row)
            bystander = next((f"{name} {money(gain)}" for name, gain in one.bystanders.items()), "none")
            rows.append(
                [
                    *(player, days_or_hour(row), amount(one.gain), departures(one), f"{one.plant}, bus {one.bus}"),
                    *(amount(one.plant_sales_change), amount(one.plant_price_change), one.line or "none"),
                    *(amount(one.consumer_cost), bystander),
                ]
            )
    header = [
        *("Player", "When", "Gain ($)", "Action", "Plant", "Its sales change by (MW)", "Its price changes by ($/MWh)"),
        *("Sheltering line", "Cost to consumers ($)", "Bystander who gains most"),
    ]
    note = "The plant is the one that is held back most. + is from a line's first bus to its second."
    return table("Each one's largest gains, and why", header, rows, note)
