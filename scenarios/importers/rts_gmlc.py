"""NREL's RTS-GMLC test system, turned into a scenario with its tables and hourly series."""

import math
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...iso.errors import InputError
from ..faults import Log, Origin, some
from ..loading.checks import generator_range
from ..paths import user_path
from ..scenario import Scenario, load_scenario
from ..schema.fields import to_number
from ..schema.models import SeriesSettings
from ..schema.series_file import SeriesFile
from ..schema.spec import Columns
from ..series.layout import Subject
from ..series.series_file import HourlyFile, read_hourly
from ..series.timeline import stamp
from ..tables.csv_export import write_columns, write_rows
from ..tables.decimals import normalise_numbers
from ..tables.power_columns import from_shares
from ..tables.reading import read_table
from ..tables.table import cell_text, heading, whole_name
from .bidders import Asset, Bidders, Patterns, add_bidders
from .publishing import as_comments, publishing

_LEFT_OUT = {"STORAGE": "storage", "CSP": "concentrating solar, which runs from storage", "SYNC_COND": "condensers"}
_GENERATOR_COLUMNS = ("name", "bus", "market", "alpha", "beta", "min", "max", "ramp")
_COMMITMENT_COLUMNS = ("curve", "hourly_ramp", "committable", "startup_cost", "min_up", "min_down")
_STORAGE_COLUMNS = ("name", "bus", "power", "energy", "initial", "charge_efficiency", "discharge_efficiency")
# The columns that are read as numbers. Others, such as the sulphur content, mix numbers with text.
_NUMBERS = re.compile(
    r"mw_load|mw_shunt_g|lng|lat|x|tr_ratio|cont_rating|p(max|min)_mw|vom|(max|initial)_volume_gwh"
    r"|(timeframe|requirement).*|(hr|fuel_price|ramp_rate|output_pct|min_up|min_down|start_heat|non_fuel|storage_roundtrip)_.*"
)
_WITHOUT_COMMITMENT = (
    "No unit commitment: every thermal unit can run anywhere from 0 to its maximum, with no minimum output, "
    "start-up cost, no-load cost, outages or ramp limit between hours.",
    "A thermal unit's marginal cost rises in a straight line from its lowest incremental heat rate at 0 MW to "
    "its highest at full output, times its fuel price, plus VOM. With none (nuclear), the average rate is used.",
)
_WITH_COMMITMENT = (
    "Every start-up is a cold one, at its start heat times the fuel price plus its non-fuel cost. It takes no time, "
    "and may go straight to any output. Stopping is free, and there are no outages.",
    "Minimum up and down times are rounded up to whole hours. Before day 1 every unit is on, and free to stop.",
    "A thermal unit's cost is its heat-rate curve times its fuel price, plus VOM, from its minimum output up, so it "
    "holds the no-load cost. A step of the curve that is cheaper than the one before is raised to that one.",
    "Each day is committed on its own, with no look at the next. No unit starts or stops in real time, so a shortfall "
    "of wind beyond what the running units can give is shed.",
)
_SCENARIO = """\
format: 1
name: rts-gmlc
grid:
  buses: buses.csv
  lines: lines.csv
{links}generators: generators.csv
producers: producers.csv
{storage}{reserves}market: {{price_floor: 0}}
series:
"""


class _Record:
    """A row of a source table."""

    def __init__(self, origin: Origin, cells: dict[str, str]) -> None:
        self.origin, self.cells = origin, cells

    def text(self, column: str) -> str:
        if heading(column) not in self.cells:
            raise Origin(self.origin.file).error("the column is missing", column)
        return whole_name(self.cells[heading(column)])

    def has(self, column: str) -> bool:
        return self.cells.get(heading(column), "") not in ("", "NA")

    def listed(self, column: str) -> list[str]:
        """From a cell such as `(Gas CT,Coal)`."""
        return [whole_name(entry.strip()) for entry in self.text(column).strip("()").split(",")]

    def __getitem__(self, column: str) -> float:
        text = self.text(column)
        try:
            return to_number(text)
        except ValueError as error:
            raise self.origin.error(str(error), column) from error


def import_rts_gmlc(
    source: str | Path,
    out: str | Path,
    *,
    dc_lines: bool = False,
    unit_commitment: bool = False,
    overwrite: bool = False,
    reserves: bool = False,
    owners: Mapping[str, Patterns] | None = None,
    markup: Mapping[str, float] | None = None,
    withhold: Mapping[str, float] | None = None,
    multiplier: Mapping[str, float] | None = None,
    firms: str | Path | None = None,
    steps: int | None = None,
    strategic_producers: bool = True,
) -> list[str]:
    """Write `out/scenario.yaml` and its tables. Returns each simplification that was made.

    With `dc_lines`, the DC line becomes a link. With `unit_commitment`, thermal units are committable and ramp from
    hour to hour, and the battery is kept. With `reserves`, the market buys the spinning reserves. The other options
    choose who bids, and with which levers.
    """
    source, out = user_path(source).absolute(), user_path(out).absolute()
    roots = [root for root in (source / "RTS_Data", source) if _find(root, "SourceData").is_dir()]
    if not roots:
        raise InputError(f"{source} is not RTS-GMLC: it holds neither RTS_Data/SourceData nor SourceData")
    with publishing(out, overwrite) as scratch:
        work = _Import(roots[0], scratch, dc_lines, unit_commitment, reserves)
        simplifications = work.run()
        bidders = Bidders(owners, markup, withhold, multiplier, firms, steps, strategic_producers)
        add_bidders(scratch, work.assets(load_scenario(scratch / "scenario.yaml")), bidders)
    return simplifications


def _find(folder: Path, relative: str) -> Path:
    """A path in any letter case: the pointer file says HYDRO, and the folder is Hydro."""
    for part in relative.replace("\\", "/").split("/"):
        entries = sorted(folder.iterdir()) if folder.is_dir() and not (folder / part).exists() else []
        folder = next((entry for entry in entries if entry.name.lower() == part.lower()), folder / part)
    return folder


class _Import:
    def __init__(self, root: Path, out: Path, dc_lines: bool, commits: bool, reserves: bool) -> None:
        self.root, self.source, self.out = root, _find(root, "SourceData"), out
        self.log = Log()
        self.units = self._records("gen.csv", "GEN UID")
        self.buses = self._records("bus.csv", "Bus ID")
        self.wind = [unit.text("GEN UID") for unit in self.units if unit.text("Unit Type") == "WIND"]
        self.kept = [unit for unit in self.units if unit.text("Unit Type") not in ("WIND", *_LEFT_OUT)]
        self.pointers = self._records("timeseries_pointers.csv", "Data File")
        self.links = self._records("dc_branch.csv", "UID") if dc_lines else []
        self.commits = commits
        self.batteries = [unit for unit in self.units if commits and unit.text("Unit Type") == "STORAGE"]
        self.products = self._records("reserves.csv", "Reserve Product") if reserves else []
        self.spinning = [product for product in self.products if _name(product).lower().startswith("spin_up")]
        if reserves and not self.spinning:
            raise Origin(str(_find(self.source, "reserves.csv"))).error("has no Spin_Up product", "Reserve Product")
        self.files: dict[Path, HourlyFile] = {}

    def _records(self, name: str, key: str) -> list[_Record]:
        def score(cells: list[str]) -> int:
            return int(heading(key) in map(heading, cells))

        table = read_table(_find(self.source, name), score, f"the column `{key}`", self.log)
        keys = [heading(text) for text in table.header]
        normalise_numbers(table, [column for column, name in enumerate(keys) if _NUMBERS.fullmatch(name)])
        return [
            _Record(table.origin(index), dict(zip(keys, map(cell_text, row), strict=True)))
            for index, row in enumerate(table.rows)
        ]

    def run(self) -> list[str]:
        series = self._series()
        self._write_grid()
        hourly = set(series["available"].names) if "available" in series else set()
        make = _committed if self.commits else _generator
        generators = [make(unit, unit.text("GEN UID") in hourly) for unit in self.kept]
        columns = _GENERATOR_COLUMNS + _COMMITMENT_COLUMNS * self.commits
        if self.spinning:
            columns += ("reserve_max",)
            generators = [(*row, self._reserve_max(unit)) for row, unit in zip(generators, self.kept, strict=True)]
            rows = [(_name(x), x["Requirement (MW)"], "; ".join(x.listed("Eligible Regions"))) for x in self.spinning]
            write_rows(("name", "mw", "areas"), rows, self.out / "reserves.csv")
        write_rows(columns, generators, self.out / "generators.csv")
        if self.batteries:
            volumes = self._records("storage.csv", "GEN UID")
            write_rows(_STORAGE_COLUMNS, [_battery(unit, volumes) for unit in self.batteries], self.out / "storage.csv")
        plants = [unit for unit in self.units if unit.text("GEN UID") in self.wind]
        write_rows(
            ("name", "bus", "capacity", "min_commitment", "max_commitment"),
            [(unit.text("GEN UID"), unit.text("Bus ID"), unit["PMax MW"], 0, unit["PMax MW"]) for unit in plants],
            self.out / "producers.csv",
        )
        notes = [*self._simplifications(series), *self.log.notes]
        credit = "The RTS-GMLC test system, from DOE/NREL/ALLIANCE. Its data use notice applies to these files."
        text = as_comments(credit, notes) + _SCENARIO.format(
            links="  links: links.csv\n" * bool(self.links),
            storage="storage: storage.csv\n" * bool(self.batteries),
            reserves="reserves: reserves.csv\n" * bool(self.spinning),
        )
        text += "".join(f"  {kind}: {_file(kind)}\n" for kind in series)
        (self.out / "scenario.yaml").write_text(text, encoding="utf-8")
        for notice in (self.root.parent / "NOTICE.md", self.root / "NOTICE.md"):
            if notice.is_file():
                shutil.copyfile(notice, self.out / notice.name)
        return notes

    def assets(self, scenario: Scenario) -> list[Asset]:
        """A plant answers to its type and its fuel too."""
        kinds = ("Unit Type", "Fuel")
        labels = {unit.text("GEN UID"): [unit.text(key) for key in kinds if unit.has(key)] for unit in self.units}
        return [
            *(Asset(row.name, labels[row.name], *generator_range(row)) for row in scenario.generators),
            *(Asset(row.name, labels[row.name], is_producer=True) for row in scenario.producers),
        ]

    def _reserve_max(self, unit: _Record) -> float | None:
        """What an eligible unit can ramp up within the product's timeframe."""
        areas = [bus.text("Area") for bus in self.buses if bus.text("Bus ID") == unit.text("Bus ID")]
        minutes = [
            product["Timeframe (sec)"] / 60
            for product in self.spinning
            if unit.text("Category") in product.listed("Eligible Device SubCategories")
            and set(areas) & set(product.listed("Eligible Regions"))
        ]
        return round(min(min(minutes) * unit["Ramp Rate MW/Min"], unit["PMax MW"]), 9) if minutes else None

    def _write_grid(self) -> None:
        optional = ("MW Shunt G", "lng", "lat")
        buses = [
            (
                bus.text("Bus ID"),
                bus["MW Load"],
                bus.text("Area"),
                *(bus[key] if bus.has(key) else None for key in optional),
            )
            for bus in self.buses
        ]
        write_rows(("id", "load", "area", "shunt", "x", "y"), buses, self.out / "buses.csv")
        lines = [
            (
                *map(line.text, ("UID", "From Bus", "To Bus")),
                line["X"] * (line["Tr Ratio"] or 1),
                line["Cont Rating"] or None,
            )
            for line in self._records("branch.csv", "UID")
        ]
        write_rows(("name", "from", "to", "reactance", "limit"), lines, self.out / "lines.csv")
        if self.links:
            links = [(*map(link.text, ("UID", "From Bus", "To Bus")), abs(link["MW Load"])) for link in self.links]
            write_rows(("name", "from", "to", "max"), links, self.out / "links.csv")

    def _pointed(self, simulation: str, parameter: str, names: list[str]) -> dict[str, Path]:
        return {
            row.text("Object"): _find(self.source, row.text("Data File"))
            for row in self.pointers
            if (row.text("Simulation"), row.text("Parameter")) == (simulation, parameter)
            and row.text("Object") in names
        }

    def _series(self) -> dict[str, Columns]:
        areas = sorted({bus.text("Area") for bus in self.buses})
        kept = [unit.text("GEN UID") for unit in self.kept]
        wanted = {
            "area_load": self._pointed("DAY_AHEAD", "MW Load", areas),
            "available": self._pointed("DAY_AHEAD", "PMax MW", kept),
            "must_take": self._pointed("DAY_AHEAD", "PMin MW", kept),
            "forecast": self._pointed("DAY_AHEAD", "PMax MW", self.wind),
            "actual": self._pointed("REAL_TIME", "PMax MW", self.wind),
        }
        if not any(path.exists() for path in wanted["actual"].values()):
            del wanted["actual"]
        required = self._pointed("DAY_AHEAD", "Requirement", list(map(_name, self.spinning)))
        wanted["reserves"] = {name: path for name, path in required.items() if path.exists()}
        names = [*areas, *required, *(unit.text("GEN UID") for unit in self.units)]
        tables = {}
        for kind, paths in wanted.items():
            if paths:
                tables[kind] = Columns(
                    tuple(paths), np.column_stack([self._column(*at, names) for at in paths.items()])
                )
                start = self.files[next(iter(paths.values()))].start
                times = [stamp(start, hour, None) for hour in range(len(tables[kind].values))]
                write_columns(tables[kind], times, self.out / _file(kind))
        return tables

    def _column(self, name: str, path: Path, names: list[str]) -> Any:
        if path not in self.files:
            subject, settings = Subject("", names, "unit or area"), SeriesFile(file=str(path))
            (self.files[path], *_), _ = read_hourly(path, subject, settings, SeriesSettings(), self.log)
        found, first = self.files[path], next(iter(self.files.values()))
        if (found.start, len(found.columns.values)) != (first.start, len(first.columns.values)):
            raise Origin(found.file).error(f"does not cover the same hours as {first.file}")
        if name not in found.columns.names:
            raise Origin(found.file).error("the pointer file expects this column, but it is missing", name)
        return from_shares(found.columns, found.shares, {}, "", found.file, self.log).column(name)

    def _simplifications(self, series: dict[str, Columns]) -> Iterator[str]:
        yield from _WITH_COMMITMENT if self.commits else _WITHOUT_COMMITMENT
        if self.batteries:
            yield (
                "A battery's round-trip loss is split evenly between charging and discharging. It ends each day with "
                "at least its initial charge, and keeps to its schedule in real time."
            )
        yield "Thermal units are in both markets, and can move in real time by 60 minutes of their ramp rate."
        for kind, what in _LEFT_OUT.items():
            if names := [
                unit.text("GEN UID")
                for unit in self.units
                if unit.text("Unit Type") == kind and unit not in self.batteries
            ]:
                yield f"No {what}: {some(names)} left out."
        yield from self._of_reserves(series["reserves"].names if "reserves" in series else ())
        if self.links:
            yield "The DC line is a link, up to its MW Load either way. Its losses are dropped, as are the AC lines'."
        elif _find(self.source, "dc_branch.csv").is_file():
            yield "The DC line is left out. AC lines have their continuous ratings, and no losses."
        yield "Each area's load is shared among its buses in proportion to their MW Load."
        yield (
            "Load, solar and hydro have their day-ahead values in real time too: these stand in for their real-time "
            "files, which are not read. Hydro and rooftop solar must be taken; other solar can be curtailed."
        )
        if "actual" in series:
            yield "Wind's forecast is its day-ahead series, and its actual output the hourly mean of its real-time one."
        else:
            yield "There is no real-time wind file, so outputs are drawn around the forecast with a 20% error."
        yield "Wind commits between 0 and its capacity. It can be curtailed for free, so price_floor is 0."

    def _of_reserves(self, hourly: tuple[str, ...]) -> Iterator[str]:
        if not self.spinning:
            yield "No reserves: their requirements are left out."
            return
        yield (
            "Spinning reserves are bought a day ahead. An eligible unit may hold what it can ramp within the product's "
            "timeframe, at no cost of its own. Wind and storage hold none. A shortage costs the price cap."
            + " Every unit counts as spinning, since none is ever off."
            * (not self.commits)
        )
        if steady := [name for name in map(_name, self.spinning) if name not in hourly]:
            yield f"There is no hourly file for {', '.join(steady)}, so every hour needs the MW in reserves.csv."
        if others := [_name(product) for product in self.products if product not in self.spinning]:
            yield f"No other reserve products: {', '.join(others)} left out."


def _name(product: _Record) -> str:
    return product.text("Reserve Product")


def _file(kind: str) -> str:
    return "hourly_reserves.csv" if kind == "reserves" else f"{kind}.csv"


def _generator(unit: _Record, hourly: bool) -> tuple[Any, ...]:
    name, bus, most = unit.text("GEN UID"), unit.text("Bus ID"), unit["PMax MW"]
    if hourly:
        return name, bus, "both", 0, unit["VOM"], 0, most, None
    # Heat rates are in BTU/kWh and fuel is in $/MMBTU.
    fuel = unit["Fuel Price $/MMBTU"] / 1000
    prices = [fuel * unit[f"HR_incr_{step}"] for step in range(1, 10) if unit.has(f"HR_incr_{step}")]
    prices = [price for price in prices if price] or [fuel * unit["HR_avg_0"]]
    # A slope instead of steps keeps the producers' payoffs free of jumps, and every price within the data's range.
    alpha = (max(prices) - min(prices)) / most if most > 0 else 0.0
    ramp = min(60 * unit["Ramp Rate MW/Min"], most)
    return name, bus, "both", round(alpha, 9), round(min(prices) + unit["VOM"], 9), 0, most, round(ramp, 9)


def _committed(unit: _Record, hourly: bool) -> tuple[Any, ...]:
    """A generator's row, and then its `_COMMITMENT_COLUMNS`."""
    name, bus, market, *_, most, ramp = plain = _generator(unit, hourly)
    if hourly:
        return *plain, *[None] * len(_COMMITMENT_COLUMNS)
    fuel, least = unit["Fuel Price $/MMBTU"], unit["PMin MW"]
    points, price = [(least, least * (fuel / 1000 * unit["HR_avg_0"] + unit["VOM"]))], 0.0
    for step in (step for step in range(1, 10) if unit.has(f"HR_incr_{step}") and unit.has(f"Output_pct_{step}")):
        price = max(price, fuel / 1000 * unit[f"HR_incr_{step}"] + unit["VOM"])
        if (output := round(most * unit[f"Output_pct_{step}"], 4)) > points[-1][0]:
            points.append((output, points[-1][1] + price * (output - points[-1][0])))
    if len(points) == 1:  # a unit with one output still needs a line
        points.append((least + 1, points[0][1] + fuel / 1000 * unit["HR_avg_0"] + unit["VOM"]))
    curve = "; ".join(f"{output!r} {round(cost, 9)!r}" for output, cost in points)
    start = round(fuel * unit["Start Heat Cold MBTU"] + unit["Non Fuel Start Cost $"], 9)
    times = (math.ceil(unit[f"Min {way} Time Hr"]) for way in ("Up", "Down"))
    hourly_ramp = ramp if ramp < most - least else None  # a wider one would only halve its room in real time
    return name, bus, market, None, None, least, most, ramp, curve, hourly_ramp, "true", start, *times


def _battery(unit: _Record, volumes: list[_Record]) -> tuple[Any, ...]:
    name = unit.text("GEN UID")
    heads = [row for row in volumes if row.text("GEN UID") == name and row.text("position") == "head"]
    if not heads:
        raise unit.origin.error(f"storage.csv has no row for {name} whose position is head", "GEN UID")
    energy, initial = (round(1000 * heads[0][f"{which} Volume GWh"], 9) for which in ("Max", "Initial"))
    each_way = math.sqrt(max(unit["Storage Roundtrip Efficiency"], 0) / 100)
    return name, unit.text("Bus ID"), unit["PMax MW"], energy, initial, each_way, each_way
