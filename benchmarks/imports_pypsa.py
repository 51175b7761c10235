"""PyPSA's side of `imports.py`, which runs it in PyPSA's own environment: it draws, exports and solves small networks.

python imports_pypsa.py FOLDER COUNT SEED
"""

import json
import logging
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

RELEASE = tuple(int(part) for part in pypsa.__version__.split(".")[:2])
SOLVER = {"mip_rel_gap": 0, "qp_regularization_value": 0, "threads": 1, "output_flag": False, "time_limit": 20}
# The count of snapshots, their hours in gridnash, their minutes on the clock, and their objective and store weights.
EXACT_TIMES = [(24, 1, 60, 1, 1)] * 8 + [(24, 1, 60, 7, 1), (24, 1, 15, 0.25, 0.25), (24, 1, 60, 1, 2)]
OTHER_TIMES = [(8, 3, 180, 3, 3), (8, 3, 180, 21, 3), (1, 1, 60, 1, 1), (10, 1, 60, 1, 1), (48, 1, 60, 1, 1)]
OTHER_TIMES += [(24, 1, 60, np.repeat([30, 300], 12), 1)]


class Draw:
    """One network. Only a `rough` one has fields that the import says it simplifies."""

    def __init__(self, seed):
        self.rng, self.n = np.random.default_rng(seed), pypsa.Network()
        self.rough, self.commits = self.chance(0.25), self.chance(0.5)
        self.buses = [f"b{at}" for at in range(self.rng.integers(1, 6))]
        self.add_snapshots()
        self.add_buses()
        self.add_branches()
        self.add_generators()
        self.add_links()
        self.add_storage()

    def chance(self, share):
        return bool(self.rng.random() < share)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def profile(self, low, high):
        return pd.Series(self.rng.uniform(low, high, len(self.n.snapshots)), self.n.snapshots)

    def stretch(self, inside, outside):
        """One value for a few snapshots in a row, and another for the rest."""
        values, first = self.profile(0, 0) + outside, self.whole(0, len(self.n.snapshots) - 1)
        values.iloc[first : first + self.whole(1, 5)] = inside
        return values

    def some(self, share, **fields):
        """Each of these fields, by that chance."""
        return {key: value for key, value in fields.items() if self.chance(share)}

    def simplified(self, **fields):
        return self.some(0.04 * self.rough, **fields)

    def add_snapshots(self):
        count, self.hours, minutes, objective, stores = self.pick(
            OTHER_TIMES if self.rough and self.chance(0.5) else EXACT_TIMES
        )
        self.n.set_snapshots(pd.date_range("2031-05-13", periods=count, freq=f"{minutes}min"))
        self.n.snapshot_weightings["objective"] = 1.0 * objective
        self.n.snapshot_weightings["stores"] = 1.0 * stores

    def add_buses(self):
        for bus in self.buses:
            carrier = self.pick(["AC"] * 8 + ["DC", "low voltage"])
            self.n.add("Bus", bus, v_nom=self.pick([110, 220, 380]), carrier=carrier)
            self.n.add("Load", f"{bus} town", bus=bus, p_set=self.profile(20, 100))
            if self.chance(0.3):
                extra = self.some(0.3, sign=1, active=False)
                self.n.add("Load", f"{bus} works", bus=bus, p_set=self.between(1, 15), **extra)
            if self.chance(0.85):
                cost = self.pick([self.between(80, 200)] * 5 + [self.between(3000, 9000)])
                self.n.add("Generator", f"{bus} peak", bus=bus, p_nom=self.between(80, 160), marginal_cost=cost)

    def add_branches(self):
        pairs = [(a, b) for at, a in enumerate(self.buses) for b in self.buses[:at] if self.chance(0.6)]
        for number, pair in enumerate(pairs):
            fields = dict(zip(("bus0", "bus1"), self.rng.permutation(pair).tolist(), strict=True))
            fields |= self.some(0.15, s_max_pu=self.between(0.5, 1)) | self.some(0.08, active=False)
            fields |= self.simplified(s_max_pu=self.profile(0.5, 1))
            if self.chance(0.7):
                self.add_line(f"line {number}", fields | {"s_nom": self.between(10, 90)})
            else:
                self.add_transformer(f"transformer {number}", fields)

    def add_line(self, name, fields):
        if self.chance(0.25):
            kind = self.pick(["Al/St 240/40 2-bundle 220.0", "243-AL1/39-ST1A 110.0"])
            fields |= {"type": kind, "length": self.between(20, 150), "num_parallel": self.whole(1, 3)}
        else:
            fields |= {"x": self.between(5, 80), "r": self.between(1, 20)}
        fields |= self.some(0.25, v_ang_max=self.between(0.5, 4), carrier=self.pick(["AC", "overhead"]))
        self.n.add("Line", name, **fields)

    def add_transformer(self, name, fields):
        if self.chance(0.3):
            fields |= {"type": "100 MVA 220/110 kV", "tap_position": self.whole(-5, 5)}
        else:
            fields |= {"x": self.between(0.05, 0.2), "r": self.between(0.01, 0.05), "s_nom": self.between(30, 120)}
            fields |= self.some(0.4, tap_ratio=self.between(0.9, 1.1), phase_shift=self.between(-2, 2))
        if self.rough or "phase_shift" not in fields:
            fields |= self.some(0.25, v_ang_max=self.between(2, 5))
        self.n.add("Transformer", name, **fields)

    def add_generators(self):
        for number in range(self.whole(2, 5)):
            fields = {
                "bus": self.pick(self.buses),
                "p_nom": self.between(20, 90),
                "marginal_cost": self.between(-5, 70),
            }
            fields |= self.some(0.3, p_max_pu=self.profile(0.6, 1)) | self.some(0.05, active=False)
            fields |= self.some(0.3, ramp_limit_up=self.between(0.1, 0.8), ramp_limit_down=self.between(0.1, 0.8))
            fields |= self.committable(fields["p_nom"]) if self.commits and self.chance(0.7) else self.always_on()
            fields |= self.simplified(marginal_cost=self.profile(10, 60), e_sum_max=self.between(100, 500))
            if RELEASE >= (1, 4) and self.chance(0.15) and not {"marginal_cost_quadratic", "sign"} & fields.keys():
                prices = np.sort(self.rng.uniform(5, 90, 3)).tolist()
                fields["marginal_cost"] = dict(zip([0.0, 0.3, 0.6, 1.0], [0.0, *prices], strict=True))
            self.n.add("Generator", f"unit {number}", **fields)
        if self.chance(0.3):
            self.n.add("Generator", "Total", bus=self.pick(self.buses), p_nom=60, p_max_pu=self.profile(0, 1))
        if self.rough and self.chance(0.1):
            fields = {"p_nom_extendable": True, "p_nom_min": 5, "capital_cost": 200, "marginal_cost": 15}
            self.n.add("Generator", "planned", bus=self.pick(self.buses), **fields)

    def always_on(self):
        fields = self.some(0.15, p_min_pu=self.pick([self.between(-0.3, 0.2), self.profile(0, 0.1)]))
        fields |= self.some(0.3 * (not self.commits), marginal_cost_quadratic=self.between(0.01, 0.3))  # HiGHS's limit
        fields |= self.some(0.08, p_set=self.pick([self.between(5, 10), self.stretch(10, np.nan)]))
        return fields | self.some(0.1, sign=self.pick([-1, 0.5]))

    def committable(self, size):
        fields = {"committable": True, "p_min_pu": self.pick([0, *[self.between(0.1, 0.55)] * 4])}
        costs = {"start_up_cost": self.pick([1, 1, 40]) * self.between(50, 900), "shut_down_cost": self.between(0, 400)}
        times = {"min_up_time": self.whole(1, 6), "min_down_time": self.whole(1, 6), "up_time_before": self.whole(0, 3)}
        fields |= self.some(0.5, stand_by_cost=self.between(10, 200), **costs, **times)
        fields |= self.some(0.2, down_time_before=self.whole(1, 4), p_max_pu=self.stretch(self.pick([0, 0.2]), 1))
        fields |= self.some(0.25, ramp_limit_start_up=self.between(0.2, 1), ramp_limit_shut_down=self.between(0.2, 1))
        return fields | self.some(0.2, p_set=self.stretch(self.pick([0, 0.58 * size]), np.nan))

    def add_links(self):
        for number in range(self.whole(0, 2) * (len(self.buses) > 1)):
            start, end = self.rng.permutation(self.buses)[:2].tolist()
            fields = {"p_nom": self.pick([self.between(10, 60)] * 5 + [3e6, np.inf])}
            fields |= self.some(0.5, efficiency=self.between(0.3, 1), marginal_cost=self.between(0, 8))
            if fields["p_nom"] < 100:
                fields |= self.some(0.3, p_min_pu=-self.between(0, 1)) | self.some(0.1, p_set=self.profile(0, 8))
                fields |= self.simplified(p_max_pu=self.profile(0.5, 1), ramp_limit_up=0.2)
            self.n.add("Link", f"link {number}", bus0=start, bus1=end, **fields, **self.some(0.05, active=False))
        if self.chance(0.2):
            self.n.add("Bus", "tank", carrier="H2")
            self.n.add("Generator", "ship", bus="tank", p_nom=900, marginal_cost=self.pick([40, 4500]))
            self.n.add("Link", "turbine", bus0="tank", bus1=self.pick(self.buses), p_nom=400, efficiency=0.35)

    def add_storage(self):
        for number in range(self.pick([0, 0, 1, 1, 2])):
            size, hours = self.between(10, 40), self.between(1, 6)
            fields = self.some(0.4, standing_loss=self.between(0, 0.05), marginal_cost=self.between(0, 10))
            if self.chance(0.6):
                fields |= self.some(
                    0.6, efficiency_store=self.between(0.7, 1), efficiency_dispatch=self.between(0.7, 1)
                )
                fields |= self.some(0.4, cyclic_state_of_charge=True, state_of_charge_initial=size * self.between(0, 1))
                fields |= self.some(0.2, p_min_pu=-self.between(0, 1), inflow=self.profile(0, 15), spill_cost=2)
                if RELEASE < (1, 0) and "inflow" not in fields:
                    fields.pop("spill_cost", None)  # on which it would fail
                fields |= self.simplified(state_of_charge_set=self.stretch(5, np.nan))
                self.n.add(
                    "StorageUnit", f"s{number}", bus=self.pick(self.buses), p_nom=size, max_hours=hours, **fields
                )
            else:
                fields |= self.some(0.4, e_cyclic=True, e_max_pu=self.between(0.7, 1))
                fields |= self.some(0.3 * (self.rough or "standing_loss" not in fields), e_min_pu=self.between(0, 0.2))
                fields["e_initial"] = size * hours * self.between(0.2, 0.7)
                self.n.add("Store", f"s{number}", bus=self.pick(self.buses), e_nom=size * hours, **fields)


def solved(seed, folder):
    """The answer, or None for a network that has no solution. It is exported first, since solving changes it."""
    draw, name = Draw(seed), "-".join(map(str, seed))
    n = draw.n
    if draw.chance(0.3):
        n.export_to_netcdf(folder / (name := f"{name}.nc"))
    else:
        n.export_to_csv_folder(folder / name)
    try:
        if n.optimize(solver_name="highs", solver_options=SOLVER, io_api="direct") != ("ok", "optimal"):
            return None
    except ValueError as error:
        if "Empty LHS" in str(error):  # a load with nothing else at its bus
            return None
        raise
    prices = n.buses_t.marginal_price if not n.generators.committable.any() else pd.DataFrame()
    weights = n.snapshot_weightings.objective.tolist()
    return {"file": name, "cost": n.objective, "lmp": prices.to_dict("list"), "weights": weights, "hours": draw.hours}


if __name__ == "__main__":
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    folder, count, seed = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    answers, drawn = [], 0
    while len(answers) < count:
        answers += filter(None, [solved((seed, drawn), folder)])
        drawn += 1
    result = {"version": pypsa.__version__, "drawn": drawn, "answers": answers}
    (folder / "answers.json").write_text(json.dumps(result))
