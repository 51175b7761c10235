"""Seeded random scenarios whose hours are joined, and the rules that any run of one must keep."""

from itertools import groupby

import numpy as np
import pandas as pd
from pytest import approx

from gridnash.agents import MarketModel, Strategy
from gridnash.scenarios import load_scenario

RULES = (
    {},
    {"pricing": "pay-as-bid", "imbalance": "dual"},
    {"day_ahead": "zonal"},
    {"day_ahead": "zonal", "real_time": "zonal", "deviation_fee": 2},
)


def series_file(folder, name, **columns):
    table = pd.DataFrame(columns)
    table.index = pd.date_range("2031-05-01", periods=len(table), freq="h", name="time")
    table.to_csv(folder / f"{name}.csv")
    return str(folder / f"{name}.csv")


def one_bus(folder, load, generators, **more):
    content = {"grid": {"buses": [{"id": "a"}]}, "generators": [row | {"bus": "a"} for row in generators]}
    series = {"load": series_file(folder, "load", a=load)} | more.pop("series", {})
    return load_scenario(content | {"series": series} | more)


def random_content(seed, folder, days=3):
    rng = np.random.default_rng(seed)
    hours, buses = np.arange(24 * days), ["n", "e", "s", "w"]

    def number(low, high):
        return round(float(rng.uniform(low, high)), 2)

    generators = [{"name": "peaker", "bus": "s", "beta": 150, "min": 0, "max": 90}]
    for g in range(4):
        least, most = number(10, 40), number(80, 150)
        row = {"name": f"G{g}", "bus": str(rng.choice(buses)), "min": least * (g < 3), "max": most}
        costs = [
            {"beta": number(10, 60), "constant": number(0, 300)},
            {"alpha": number(0.01, 0.2), "beta": number(10, 50)},
            {
                "curve": [
                    [least, 900],
                    [60, 900 + 20 * (60 - least)],
                    [most, 900 + 20 * (60 - least) + 45 * (most - 60)],
                ]
            },
        ]
        row |= costs[rng.choice(3, p=[0.5, 0.25, 0.25])] | ({"hourly_ramp": number(8, 40)} if g else {})
        if g < 3 and seed % 3:
            row |= {"committable": True, "startup_cost": number(0, 900), "initially_on": bool(rng.integers(2))}
            row |= {"min_up": int(rng.choice([1, 3, 7, 30])), "min_down": int(rng.choice([1, 4, 9]))}
        generators.append(row)
    generators[1] |= {"owner": "firm", "markup": [0, 15]}
    generators[2] |= {"owner": "firm", "market": "da" if seed % 5 == 0 else "both"}
    lines = [
        {"name": a + b, "from": a, "to": b, "reactance": number(0.05, 0.3), "limit": number(40, 130)}
        for a, b in ("ne", "es", "sw", "wn")
    ]
    lines[0]["shift"] = number(-2, 2)
    wave = 1 + 0.45 * np.sin(hours / 3.3 + seed) + rng.normal(0, 0.05, len(hours))
    return {
        "grid": {
            "buses": [{"id": bus, "load": number(20, 60), "zone": "NS"[bus in "sw"]} for bus in buses],
            "lines": lines,
            "links": [{"name": "dc", "from": "n", "to": "s", "max": 20}] * (seed % 2),
        },
        "generators": generators,
        "storage": [
            {"name": "cell", "bus": "s", "power": 25, "energy": 70, "charge_efficiency": number(0.8, 1)},
            {"name": "ideal", "bus": "e", "power": 10, "energy": 15, "initial": 0},
        ],
        "demands": [{"name": "mill", "bus": "w", "value": 55, "slope": 0.5 * (seed % 2), "max": 30}],
        "producers": [{"name": "wind", "bus": "n", "mean": 50, "std": 20, "capacity": 120}],
        "market": RULES[seed % 4] | {"price_cap": 500, "price_floor": -20, "mip_gap": 0.01},
        "events": [{"day": 2, "until": 2, "line": "wn", "in_service": False}],
        "series": {
            "area_load": series_file(folder, "load", all=240 * wave),
            "forecast": series_file(folder, "wind", wind=rng.uniform(10, 100, len(hours))),
        },
    }


def settled(scenario, actions=(), *, day=1, hour=None):
    """The history of a simulated day at these actions, after truthful ones. `hour` is where plain hourly names act."""
    actions, daily = dict(actions), scenario.period().joining.daily

    def playing(name):
        class Given(Strategy):
            def commit(self, seen):
                plain = actions.get(name, seen.mean) if name in daily or hour in (None, seen.hour) else seen.mean
                return seen.clip(actions.get(f"{name}@{seen.hour}", plain) if seen.day == day else seen.mean)

        return Given

    model = MarketModel(scenario, rng=0)
    for name, bidder in model.bidders.items():
        bidder.strategy = playing(name)
    for _ in range(day):
        model.step()
    history = model.history
    profits = history.players.query("day == @day").groupby("player").profit.sum().to_dict()
    return profits | history.system.query("day == @day")[["system_cost", "consumer_cost"]].sum().to_dict()


def assert_keeps_the_rules(scenario, run):
    """From the tables alone, over all their days as one stretch."""
    for row in scenario.generators:
        own = run.generators[run.generators.generator == row.name]
        on, planned = own.on.to_numpy(), own.da_dispatch.to_numpy()
        made = planned + own.rt_dispatch.to_numpy() + own.get("redispatch", 0 * own.rt_dispatch).to_numpy()
        for output in (planned, made):
            assert output[~on] == approx(0, abs=1e-6)
            assert ((output[on] > row.min - 1e-6) & (output[on] < row.max + 1e-6)).all()
            assert (np.abs(np.diff(output))[on[1:] & on[:-1]] < (row.hourly_ramp or np.inf) + 1e-6).all()
        if not row.committable:
            assert on.all() and not own.make_whole.any()
            continue
        spells = [(state, len(list(hours))) for state, hours in groupby(on)]
        for state, length in spells[int(on[0] == row.initially_on) : -1]:
            assert length >= (row.min_up if state else row.min_down)
        started = np.diff(1 * on, prepend=int(row.initially_on)) > 0
        assert own.startup_cost.tolist() == approx(row.startup_cost * started)
        assert own.da_cost[~on].tolist() == approx(np.zeros((~on).sum()), abs=1e-6)
        if not row.markup:
            by_day = own.groupby("day")[["da_cost", "da_payment", "make_whole"]].sum()
            assert by_day.make_whole.tolist() == approx(
                (by_day.da_cost - by_day.da_payment).clip(lower=0).tolist(), abs=1e-4
            )
    for row in scenario.storage:
        own = run.storage[run.storage.storage == row.name]
        gained = row.charge_efficiency * own.charge - own.discharge / row.discharge_efficiency
        assert own.level.tolist() == approx((row.first_level + gained.cumsum()).tolist(), abs=1e-5)
        assert own.level.between(0, row.energy).all() and (own.level[own.hour == 23] >= row.first_level - 1e-9).all()
        assert own.charge.between(0, row.power).all() and own.discharge.between(0, row.power).all()
    system = run.system
    assert system.filter(like="_payment").sum(axis=1).tolist() == approx(np.zeros(len(system)), abs=1e-4)

    def hourly(table, values):
        return values.groupby([table.day, table.hour]).sum().to_numpy()

    assert hourly(run.generators, run.generators.payment) == approx(system.generators_payment.to_numpy())
    stored = hourly(run.storage, run.storage.discharge - run.storage.charge) if scenario.storage else 0
    given = hourly(run.generators, run.generators.da_dispatch) + stored + system.commitment
    taken = system.load + system.get("served", 0) + system.da_spill - system.da_shed
    assert given.tolist() == approx(taken.tolist(), abs=1e-5)
