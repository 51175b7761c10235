"""A MATPOWER case as rows of buses, lines and generators, following MATPOWER's DC model."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import limits
from ...faults import Log, Origin, some
from ...loading.checks import check_generator
from ...loading.rows import check
from ...loading.tree import Node
from ...schema.models import Generator
from ...text import decode, read_bytes
from ..ties import tie_reactance
from .columns import DC_LOSSES, USED
from .m_file import MATRICES, RawCase, parse_case

_TABLES = {"bus": "buses", "gen": "generators", "branch": "lines", "dcline": "links"}
_LABELS = {"areas", "bus_name", "branch_name", "gen_name", "gentype", "genfuel", "order", "et", "success", "f"}
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_UNLIMITED = 1e10  # MATPOWER ignores ratings from here up


class Case(NamedTuple):
    base_mva: float
    tables: dict[str, list[Node]]


def read_case(path: Path, log: Log, dc_lines: bool = False) -> Case:
    data, wanted = read_bytes(path, limits.CASE_BYTES), MATRICES + ("dcline",) * dc_lines
    if path.suffix.lower() == ".py":
        kind = "a PYPOWER case" if b"baseMVA" in data else "not a scenario or a case"
        advice = "; write it out with scipy.io.savemat('case.mat', {'mpc': ppc})" if b"baseMVA" in data else ""
        raise Origin(str(path)).error(f"is {kind}, and its Python code is never run here{advice}")
    if path.suffix.lower() == ".mat":
        from .mat_file import parse_mat

        raw = parse_mat(data, str(path), wanted)
    else:
        # Only comments and labels can hold other letters, so the code page is not worth a note.
        raw = parse_case(decode(data, str(path), Log()), str(path), log, wanted)
    converter = _Converter(raw, path)
    case = converter.convert()
    log.notes += converter.log.notes
    return case


def _bus_id(number: float) -> str:
    return str(int(number)) if number.is_integer() else str(number)


class _Converter:
    def __init__(self, raw: RawCase, path: Path) -> None:
        self.raw, self.file, self.short = raw, str(path), path.name
        self.log = Log()
        self.isolated: set[str] = set()
        self.remarks: dict[str, list[str]] = {}

    def convert(self) -> Case:
        self._check_shapes()
        tables = {"buses": list(self._buses()), "lines": list(self._lines()), "generators": list(self._generators())}
        tables["links"] = list(self._links()) if "dcline" in self.raw.matrices else []
        self.log.raise_faults()
        for remark, names in self.remarks.items():
            self.log.note(f"{self.short}: {remark}: {some(names)}.")
        self._note_omissions()
        return Case(float(self.raw.matrices["baseMVA"].values.item()), tables)

    def _remark(self, remark: str, name: str) -> None:
        self.remarks.setdefault(remark, []).append(name)

    def _check_shapes(self) -> None:
        origin, matrices = Origin(self.file), self.raw.matrices
        if not matrices:
            raise origin.error("is not a MATPOWER case: it has no mpc.bus, mpc.gen or mpc.branch")
        if self.raw.version not in (None, "1", "2"):
            raise origin.error(f"is {self.raw.version[:20]!r}, but only formats 1 and 2 are read", "mpc.version")
        for name in MATRICES:
            if name not in matrices:
                reason = ": without costs there is no market" if name == "gencost" else ""
                self.log.fault(origin, f"mpc.{name}", f"is missing{reason}")
        self.log.raise_faults()
        for name, columns in ((name, columns) for name, columns in USED.items() if name in matrices):
            (rows, width), most = matrices[name].values.shape, limits.ROWS[_TABLES[name]]
            if rows and width <= max(columns.values()):
                self.log.fault(origin, f"mpc.{name}", f"needs {max(columns.values()) + 1} columns, but has {width}")
            if rows > most:
                self.log.fault(origin, f"mpc.{name}", f"has more than the limit of {most:,} rows")
        base = matrices["baseMVA"].values
        if base.size != 1 or not 0 < base.item() < limits.MAGNITUDE:
            self.log.fault(origin, "mpc.baseMVA", "must be one positive number")
        count, (rows, width) = len(matrices["gen"].values), matrices["gencost"].values.shape
        if rows not in (count, 2 * count) or (rows and width < 4):
            message = f"needs a row for each of {count} generators, or two with reactive costs; it is {rows} × {width}"
            self.log.fault(origin, "mpc.gencost", message)
        self.log.raise_faults()

    def _rows(self, name: str) -> Iterator[tuple[int, Origin, dict[str, float]]]:
        matrix = self.raw.matrices[name]
        for number, (values, place) in enumerate(zip(matrix.values.tolist(), matrix.places, strict=True), 1):
            origin, row = Origin(self.file, place), {key: values[column] for key, column in USED[name].items()}
            blank = [key for key, value in row.items() if value != value and key != "RATE_A"]
            for key in blank:
                self.log.fault(origin, f"mpc.{name}({number}, {key})", "must be a number, not NaN")
            if not blank:
                yield number, origin, row

    def _buses(self) -> Iterator[Node]:
        seen = set()
        for number, origin, row in self._rows("bus"):
            name = _bus_id(row["BUS_I"])
            if name in seen:
                self.log.fault(origin, f"mpc.bus({number}, BUS_I)", f"duplicate: bus {name} is given twice")
            seen.add(name)
            if row["BUS_TYPE"] == _ISOLATED:
                self.isolated.add(name)
                self._remark("isolated buses (type 4) are left out, with their load, lines and generators", name)
            else:
                fields = {"id": name, "load": row["PD"], "shunt": row["GS"], "area": _bus_id(row["BUS_AREA"])}
                yield Node(origin, fields.items())

    def _tie_reactance(self) -> float:
        rows = [row for _, _, row in self._rows("branch") if row["BR_STATUS"]]
        return tie_reactance([(row["F_BUS"], row["T_BUS"], row["BR_X"]) for row in rows])

    def _lines(self) -> Iterator[Node]:
        tie = 0.0
        for number, origin, row in self._rows("branch"):
            name, start, end = f"L{number}", _bus_id(row["F_BUS"]), _bus_id(row["T_BUS"])
            if row["BR_STATUS"] not in (0, 1):
                self.log.fault(origin, f"mpc.branch({number}, BR_STATUS)", "must be 0 or 1")
            if start in self.isolated or end in self.isolated:
                continue
            if start == end or not (row["BR_STATUS"] or row["BR_X"]):
                self._remark("branches that join a bus to itself, or are open with no reactance, are left out", name)
                continue
            if not row["BR_STATUS"]:
                self._remark("out-of-service branches carry nothing", name)
            if not row["BR_X"]:
                tie = tie or self._tie_reactance()
                self._remark(f"branches with no reactance tie their buses together, as if it were {tie:.2g} p.u.", name)
            if np.isnan(row["RATE_A"]):
                self._remark("branches whose RATE_A is NaN are unlimited, as in MATPOWER", name)
            fields = {
                "name": name,
                "from": start,
                "to": end,
                "reactance": row["BR_X"] * (row["TAP"] or 1.0) if row["BR_X"] else tie,
                "limit": row["RATE_A"] if row["RATE_A"] and row["RATE_A"] < _UNLIMITED else None,
                "shift": row["SHIFT"],
                "in_service": bool(row["BR_STATUS"]),
            }
            yield Node(origin, fields.items())

    def _links(self) -> Iterator[Node]:
        losses = self.raw.matrices["dcline"].values[:, DC_LOSSES]
        for number, origin, row in self._rows("dcline"):
            name, start, end = f"DC{number}", _bus_id(row["F_BUS"]), _bus_id(row["T_BUS"])
            if row["BR_STATUS"] <= 0 or start == end or self.isolated & {start, end}:
                self._remark("DC lines that are out of service, or do not join two live buses, are left out", name)
                continue
            if losses[number - 1].any():
                self._remark("DC lines become lossless links, so their losses are dropped", name)
            least, most = np.clip([row["PMIN"], row["PMAX"]], -limits.WIDEST_LINK, limits.WIDEST_LINK).tolist()
            yield Node(origin, {"name": name, "from": start, "to": end, "min": least, "max": most}.items())

    def _generators(self) -> Iterator[Node]:
        costs = self.raw.matrices["gencost"]
        for number, origin, row in self._rows("gen"):
            name, bus, running = f"G{number}", _bus_id(row["GEN_BUS"]), row["GEN_STATUS"] > 0
            if bus in self.isolated:
                continue
            node = Node(origin, [("name", name), ("bus", bus), ("min", row["PMIN"]), ("max", row["PMAX"])])
            node["in_service"] = running
            cost_origin = Origin(self.file, costs.places[number - 1])
            try:
                for key, value in _cost(costs.values[number - 1].tolist()).items():
                    node.put(key, value, cost_origin, None)
            except ValueError as error:
                if running:
                    self.log.fault(cost_origin, f"mpc.gencost({number})", str(error))
                node["alpha"] = np.nan
            if running and "curve" in node:
                self._fit_curve(node, cost_origin)
            if not running and not _usable(node):
                self._remark("out-of-service generators with unusable limits or costs are left out", name)
                continue
            if not running:
                self._remark("out-of-service generators produce nothing", name)
            yield node

    def _fit_curve(self, node: Node, origin: Origin) -> None:
        """Say in a scenario's terms what MATPOWER means by a piecewise-linear cost."""
        points = [point for point, _ in groupby(node["curve"])]
        if len(points) < len(node["curve"]):
            self._remark("repeated points of a cost curve count once", node["name"])
        if len(points) == 1 and node["min"] == node["max"] == points[0][0]:
            del node["curve"]
            node.put("beta", 0.0, origin, None)
            node.put("constant", points[0][1], origin, None)
        elif len(points) == 1:
            span = f"from {node['min']:g} to {node['max']:g} MW"
            self.log.fault(origin, f"generators.{node['name']}", f"one point gives no cost for its range, {span}")
        else:
            node["curve"] = points
            for end in ("min", "max"):  # a missing limit would mean the curve's end
                node[end] = float(np.clip(node[end], -limits.MAGNITUDE, limits.MAGNITUDE))

    def _note_omissions(self) -> None:
        matrices = self.raw.matrices
        angles, costs = matrices["branch"].values[:, 11:13], matrices["gencost"].values
        count = len(matrices["gen"].values)
        omitted = []
        limited = int(((angles != 0) & (np.abs(angles) < 360)).any(axis=1).sum())
        if limited and self.raw.version != "1":  # format 1 has flows in these columns
            omitted.append(f"the angle limits of {limited:,} branches")
        if len(costs) > count:
            omitted.append("reactive power costs")
        if costs[:count, 1:3].any():
            omitted.append("start-up and shut-down costs")
        for name in dict.fromkeys(self.raw.others):
            if name not in _LABELS:
                omitted.append("DC lines (mpc.dcline)" if name == "dcline" else f"mpc.{name}")
        if omitted:
            hint = " `grid.dc_lines: true` reads DC lines as links." * ("dcline" in self.raw.others)
            self.log.note(f"{self.short}: left out: {some(omitted, 20)}.{hint}")


def _cost(row: list[float]) -> dict[str, Any]:
    model, _, _, count, *values = row
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"MODEL must be 1 (piecewise linear) or 2 (polynomial), not {model:g}")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not count.is_integer() or not 0 <= needed <= len(values) or np.isnan(values[: int(needed)]).any():
        raise ValueError(f"NCOST is {count:g}, but the row does not hold that many plain numbers")
    values = values[: int(needed)]
    if model == _PIECEWISE:
        return {"curve": [values[start : start + 2] for start in range(0, len(values), 2)]}
    *higher, square, linear, constant = [0.0, 0.0, 0.0, *values]
    if any(higher):
        raise ValueError("the cost is cubic or higher; only quadratic and piecewise-linear costs can be cleared")
    return {"alpha": 2 * square, "beta": linear, "constant": constant}


def _usable(node: Node) -> bool:
    """Whether a generator would pass validation. MATPOWER never looks at one that is out of service."""
    log = Log()
    check_generator(check(Generator, node, "", log), {"buses": None})
    return not log.faults
