"""A small scenario with hourly series."""

import numpy as np
import pandas as pd

from gridnash.scenarios import load_scenario


def hourly_scenario(folder, days=4):
    hours = pd.date_range("2024-03-01", periods=24 * days, freq="h")
    rng, wave = np.random.default_rng(0), np.sin(np.arange(len(hours)) / 5)[:, None]
    forecast = pd.DataFrame(np.array([60, 40]) * (1 + 0.4 * wave), hours, ["A", "B"]).rename_axis("time")
    forecast.to_csv(folder / "forecast.csv")
    (forecast * rng.uniform(0.8, 1.2, forecast.shape)).to_csv(folder / "actual.csv")
    series = {name: str(folder / f"{name}.csv") for name in ("forecast", "actual")}
    return load_scenario("one-bus", {"series": series, "producers.*.capacity": 120, "uncertainty.samples": 64})
