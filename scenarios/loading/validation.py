"""From the merged input to a Spec, with every fault logged on the way."""

import math
from pathlib import Path
from typing import Any, TypeVar

from ..faults import shown, some
from ..schema.models import (
    SECTIONS,
    SERIES_FILES,
    TABLES,
    Event,
    Generator,
    GridSettings,
    Header,
    MarketRules,
    Model,
    Producer,
    SeriesSettings,
    Uncertainty,
    code_of,
)
from ..schema.spec import Columns, Series, Spec
from ..tables.power_columns import from_shares, like_shares
from ..text import read_bytes
from ..uncertainty.correlation import correlation_matrix
from ..uncertainty.past_outputs import read_outputs
from . import checks
from .day_checks import check_joined_hours
from .document import Document, name_of
from .firm_checks import check_firms
from .ownership import assign_owners
from .remedy_checks import check_contracts, check_market_remedies, check_volumes
from .rows import Checked, check
from .security_checks import check_contingencies, check_requirements, check_reserves
from .table_values import apply_base, apply_capacities, match_buses
from .tree import Node, locate
from .zone_checks import check_links, check_zones

M = TypeVar("M", bound=Model)


class Validation:
    """The checked rows of a document. They stay at hand so that later checks can name their origins."""

    def __init__(self, document: Document) -> None:
        self.document, self.log = document, document.log
        root = document.root
        top = Node(root.origin)
        for key in root:
            if key not in (*SECTIONS, "events"):
                top.take(root, key)
        self.header = check(Header, top, "", self.log)
        self.grid = self._section(GridSettings, "grid")
        self.market = self._section(MarketRules, "market")
        self.uncertainty = self._section(Uncertainty, "uncertainty")
        self.series = self._section(SeriesSettings, "series")
        events = document.rows(root, "events") if "events" in root else []
        apply_base(document, self.grid)
        apply_capacities(document)
        match_buses(document, events)
        self.tables: checks.Tables = {
            table: [
                check(model, row, f"{table}.{name_of(row, table) or f'(row {number})'}", self.log)
                for number, row in enumerate(document.tables[table], 1)
            ]
            for table, model in TABLES.items()
        }
        self.events = [check(Event, row, f"events.{number}", self.log) for number, row in enumerate(events, 1)]
        self.known: checks.Known = {}
        for table, rows in self.tables.items():
            names = checks.check_names(table, rows)
            self.known[table] = None if table in document.unreadable else names

    def _section(self, model: type[M], key: str) -> Checked[M]:
        root = self.document.root
        if root.get(key) is not None and not isinstance(root[key], Node):
            hint = "; for a case, write `grid: {matpower: FILE}`" if key == "grid" else ""
            self.log.fault(root.origin_of(key), key, f"must be a map of fields, not {shown(root[key])}{hint}")
        return check(model, root.section(key), key, self.log)

    def spec(self) -> Spec:
        """Raises every fault that has been found."""
        self._check_rows()
        self._soften_case()
        self._check_correlation()
        outputs, series, code = self._outputs(), self._series(), self._strategy_files()
        self._fill_forecasts(outputs, series)
        if series or not self.series.row.contracts:
            check_volumes(self.tables["contracts"], series.table("contracts").names if series else ())
        if series or not self.series.row.reserves:
            check_requirements(self.tables, series)
        self.log.raise_faults()
        rows = {table: tuple(item.row for item in items) for table, items in self.tables.items()}
        checks.note_generators(list(rows["generators"]), self.log)
        return Spec(
            self.header.row,
            self.grid.row.base_mva,
            rows["buses"],
            rows["lines"],
            rows["generators"],
            rows["producers"],
            tuple(item.row for item in self.events),
            self.market.row,
            self.uncertainty.row,
            outputs,
            series,
            code,
            readings=tuple(self.log.readings),
            demands=rows["demands"],
            links=rows["links"],
            borders=rows["borders"],
            storage=rows["storage"],
            firms=rows["firms"],
            reserves=rows["reserves"],
            contingencies=self.grid.row.contingencies or (),
            emergency_share=self.grid.row.emergency_share,
            contracts=rows["contracts"],
        )

    def _check_rows(self) -> None:
        if not self.tables["buses"] and self.known["buses"] is not None:
            self.grid.fault("buses", "there are no buses; give `grid.buses` or `grid.matpower`")
            self.known["buses"] = None
        for item in self.tables["lines"]:
            checks.check_line(item, self.known)
        for item in self.tables["generators"]:
            checks.check_generator(item, self.known)
        for item in self.tables["producers"]:
            checks.check_producer(item, self.known)
        for item in self.events:
            checks.check_event(item, self.known)
        checks.check_market(self.market)
        check_links(self.tables["links"], self.known)
        check_zones(self.tables, self.market, self.known)
        check_contingencies(self.grid, self.tables, self.known)
        check_reserves(self.tables, self.known, self.log)
        assign_owners(self.tables, self.known)
        check_firms(self.tables, self.events, self.header.row.split)
        check_contracts(self.tables, self.events, self.known)
        check_market_remedies(self.market, self.tables["generators"])
        has_series = bool(self.series.bad) or any(getattr(self.series.row, kind) for kind in SERIES_FILES)
        check_joined_hours(self.tables, self.known, has_series)
        for item in self.tables["demands"]:
            checks.check_reference(item, "bus", item.row.bus, "bus", self.known["buses"])
        costs = {"alpha", "beta", "curve"}
        free = [item for item in self.tables["generators"] if item.row.in_service and not costs & item.node.keys()]
        if free:
            self.log.note(f"No cost is given for {some(item.row.name for item in free)}, so it is 0.")

    def _soften_case(self) -> None:
        """min_alpha and ramp_share fill in for the case's own data, never for a value that the user wrote."""
        settings, case = self.grid.row, self.document.case
        for key in ("min_alpha", "ramp_share"):
            if getattr(settings, key) is not None and self.grid.node.get("matpower") is None:
                self.grid.fault(key, "applies only to `grid.matpower`; set the generators' own alpha and ramp")
        if settings.dc_lines and self.grid.node.get("matpower") is None:
            self.grid.fault("dc_lines", "applies only to `grid.matpower`; give DC lines as `grid.links`")
        curved = []
        item: Checked[Generator]
        for item in self.tables["generators"]:
            row = item.row
            if item.node.origin.file != case:
                continue
            if settings.min_alpha and row.curve and row.in_service:
                curved.append(row.name)
            if settings.min_alpha and not row.curve and item.node.origin_of("alpha").file == case:
                item.update(alpha=max(row.alpha, settings.min_alpha))
            if settings.ramp_share is not None and "ramp" not in item.node and row.market == "both":
                low, high = checks.generator_range(row)
                size = high if high > 0 else abs(low)  # a dispatchable load's size is its min
                if math.isfinite(size):
                    item.update(ramp=settings.ramp_share * size)
        if curved:
            self.log.note(f"min_alpha leaves the piecewise-linear costs of {some(curved)} as they are.")

    def _check_correlation(self) -> None:
        given = self.uncertainty.row.correlation
        if self.known["producers"] is None:
            return
        names = [item.row.name for item in self.tables["producers"]]
        try:
            correlation_matrix(given, names)
        except ValueError as error:
            self.uncertainty.fault("correlation", str(error))
        written_for = self.document.matrix_order
        if isinstance(given, list) and written_for and None not in written_for and written_for != names:
            self.uncertainty.fault("correlation", f"was written for {some(written_for)}; give it again")

    def _outputs(self) -> Columns | None:
        item, names = self.uncertainty, self.known["producers"]
        if item.row.table is None:
            if item.row.distribution == "table":
                item.fault("table", "is missing: `distribution: table` needs a file of past outputs")
            return None
        if item.row.distribution != "table" and "distribution" in item.node:
            item.fault("table", f"cannot be used with `distribution: {item.row.distribution}`")
        if item.row.correlation:
            self.log.note("uncertainty.correlation is ignored: the table's rows carry their own.")
        item.update(distribution="table", correlation=0.0)
        if names is not None:
            path, wanted = item.node.table("table"), tuple(names)
            with self.log.collecting():
                read = self.document.files.read((path, wanted), lambda: read_outputs(path, wanted, self.log), self.log)
                capacities = {producer.row.name: producer.row.capacity for producer in self.tables["producers"]}
                outputs, shares, bare = read
                if doubtful := like_shares(outputs, {name: capacities[name] for name in bare}):
                    cure = "If they are shares of the capacity, end their headings with (p.u.)"
                    self.log.note(
                        f"{path}: {some(doubtful)} has no unit and stays near or below 1, so it is read as MW. {cure}."
                    )
                return from_shares(outputs, shares, capacities, "capacity", str(path), self.log)
        return None

    def _series(self) -> Series | None:
        if not any(getattr(self.series.row, kind) for kind in SERIES_FILES):
            if (
                self.series.node
                and not self.series.bad
                and any(value is not None for value in self.series.node.values())
            ):
                self.log.note("The settings under `series` are ignored: it names no file.")
            return None
        if None in self.known.values() or self.series.bad:
            return None
        from ..series.loading import load_series

        rows = {table: [item.row for item in items] for table, items in self.tables.items()}
        with self.log.collecting():
            return load_series(self.series, rows, self.document.files)
        return None

    def _fill_forecasts(self, outputs: Columns | None, series: Series | None) -> None:
        """A producer needs a mean, unless a table or a series supplies it."""
        if (self.uncertainty.row.table and not outputs) or (self.series.row.forecast and not series):
            return
        hourly = series.table("forecast").names if series else ()
        if hourly and self.uncertainty.row.distribution != "normal":
            self.uncertainty.fault("distribution", "must be normal with series.forecast, whose errors are fitted")
        certain, replaced = [], []
        item: Checked[Producer]
        for item in self.tables["producers"]:
            row = item.row
            if outputs and row.name in outputs.names:
                column = outputs.column(row.name).copy()
                if row.capacity is not None and not 0 <= column.min() <= column.max() <= row.capacity:
                    item.fault("capacity", f"the table's outputs run from {column.min():g} to {column.max():g} MW")
                if "std" in item.node and not math.isclose(row.std, column.std()):
                    replaced.append(row.name)
                item.update(mean=row.mean if "mean" in item.node else max(float(column.mean()), 0.0))
                item.update(std=float(column.std()))
            elif row.name in hourly:
                item.update(std=row.std if "std" in item.node else row.mean * self.series.row.prior_error)
            elif "mean" not in item.node:
                item.fault("mean", "is missing")
            elif row.capacity is not None and row.mean > row.capacity:
                item.fault("mean", f"the mean ({row.mean:g}) is above the capacity ({row.capacity:g})")
            elif "std" not in item.node and row.mean:
                certain.append(row.name)
        if certain:
            self.log.note(f"No std is given for {some(certain)}, so the output is certain.")
        if replaced:
            self.log.note(f"The std of {some(replaced)} is ignored: outputs are the table's rows.")

    def _strategy_files(self) -> dict[str, bytes]:
        """Make each `file.py:Class` absolute, and keep the file's bytes. Nothing is imported or run."""
        code: dict[str, bytes] = {}
        items: list[Checked[Any]] = [self.header, *self.events]
        items += [item for table in ("producers", "generators", "firms") for item in self.tables[table]]
        for item in items:
            strategy = item.row.strategy
            file, class_name = code_of(strategy.name if strategy else "")
            if not file:
                continue
            given = item.node["strategy"]
            folder = given.folder_of("name") if isinstance(given, Node) else item.node.folder_of("strategy")
            with self.log.collecting():
                path, content = self._read_code(locate(file, folder))
                code[path] = content
                item.update(strategy=strategy._replace(name=f"{path}:{class_name}"))
        return code

    def _read_code(self, path: Path) -> tuple[str, bytes]:
        content = self.document.files.read(("code", path), lambda: read_bytes(path), self.log)
        return str(path.resolve()), content
