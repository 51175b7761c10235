"""A MATPOWER .m file, read as data. Only literal assignments count; every other statement is reported."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....iso.arrays import Floats
from ... import limits
from ...faults import Log, Origin, shown, some
from ...schema.fields import NUMBER

MATRICES = ("bus", "gen", "branch", "gencost", "baseMVA")
_JOINED = "\v"  # stands for a line break that `...` continues, so that line numbers stay right
_NOISE = re.compile(r"""(?<![\w\])}'.])'[^'\n]*(?:''[^'\n]*)*'|"[^"\n]*"|[%#].*|\.\.\..*\n?""")
_ASSIGNMENT = re.compile(r"(\w+)\s*\.\s*([\w.]+)\s*=(?!=)\s*(.*)", re.S)
_BLOCK = re.compile(r"(if|for|parfor|while|switch|try)\b")
_HARMLESS = re.compile(r"define_constants|\[[\w\s,~]*\]\s*=\s*idx_\w+|\w+\s*=\s*struct(\(\s*\))?")


class Matrix(NamedTuple):
    """`places` names each row's line or position. A cell that is no literal number is NaN."""

    values: Floats
    places: list[str]


class RawCase(NamedTuple):
    matrices: dict[str, Matrix]
    version: str | None
    others: list[str]  # the names of the other fields that hold something


def parse_case(text: str, file: str, log: Log) -> RawCase:
    matrices: dict[str, Matrix] = {}
    others, skipped = [], []
    struct, version, depth, ended, started = "mpc", None, 0, False, False
    for line, statement in _statements(_strip_comments(text), file):
        assignment = _ASSIGNMENT.fullmatch(statement)
        if re.match(r"function\b", statement):
            if re.match(r"function\s*\[[^\]]*,", statement) and not started:
                raise Origin(file, f"line {line}").error("is in MATPOWER's format 1; save it in format 2 with savecase")
            if not started and (named := re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", statement)):
                struct = named[1]
            ended = started
        elif re.fullmatch(r"end(if|for|while|switch|function)?", statement):
            depth = max(depth - 1, 0)
        elif statement == "return" and not depth:
            ended = True
        elif assignment and assignment[1] == struct and not depth and not ended:
            name, value = assignment[2], assignment[3]
            if name == "version":
                version = value.strip("'\" ")
            elif name not in MATRICES:
                others += [] if re.fullmatch(r"[\[\]{}\s]*", value) else [name.split(".")[0]]
            elif NUMBER.fullmatch(value) or re.fullmatch(r"\[[^\[\]]*\]", value):
                first = line + _breaks(statement[: assignment.start(3)])
                matrices[name] = _matrix(value.strip("[]"), first, name, file)
            else:
                skipped.append((line, statement))
        elif not _HARMLESS.fullmatch(statement):
            depth += bool(_BLOCK.match(statement))
            skipped.append((line, statement))
        started = True
    _report(skipped, struct, matrices, file, log)
    return RawCase(matrices, version, others)


def _report(skipped: list[tuple[int, str]], struct: str, matrices: dict[str, Matrix], file: str, log: Log) -> None:
    for line, statement in skipped:
        if (found := _ASSIGNMENT.fullmatch(statement)) and found[2] in MATRICES and found[2] not in matrices:
            message = "is computed, and a case is never run here; save it from MATPOWER with savecase"
            raise Origin(file, f"line {line}").error(message, f"{found[1]}.{found[2]}")
    if skipped:
        # Those that assign to the case come first, since they are the ones that matter.
        skipped.sort(key=lambda item: not item[1].startswith(struct))
        listed = some((f"line {line}: {shown(' '.join(text[:200].split()))}" for line, text in skipped), 4)
        log.note(
            f"WARNING: {file} has statements that were NOT run ({listed}). If they change the data, as a conversion "
            "from kW or ohms does, EVERY RESULT IS WRONG for this case. To apply them, load the case in MATPOWER and "
            "write it out with savecase."
        )


def _strip_comments(text: str) -> str:
    lines, depth = text.replace(_JOINED, " ").split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""

    def replace(match: re.Match[str]) -> str:
        found = match[0]
        return _JOINED if found[0] == "." else "" if found[0] in "%#" else re.sub(r"[^\w'\"]", "_", found)

    return _NOISE.sub(replace, "\n".join(lines))


def _breaks(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


def _statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    start, line, depth = 0, 1, 0
    text += "\n"
    for mark in re.finditer(r"[\[\](){};,\n]", text):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth > limits.NESTING:
            raise Origin(file, f"line {line}").error(f"is nested deeper than the limit of {limits.NESTING}")
        if depth < 0:
            break
        if depth == 0 and mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line += _breaks(text[start : mark.end()])
            start = mark.end()
    if depth:
        raise Origin(file, f"line {line}").error("the brackets of this statement do not match; is the file cut short?")


def _matrix(body: str, line: int, name: str, file: str) -> Matrix:
    rows: list[list[float]] = []
    places = []
    for text in body.split("\n"):
        for part in text.split(";"):
            if cells := part.replace(",", " ").split():
                origin = Origin(file, f"line {line}")
                if rows and len(cells) != len(rows[0]) and name != "gencost":
                    raise origin.error(f"has {len(cells)} columns, but the first row has {len(rows[0])}", f"mpc.{name}")
                if len(rows) > limits.ROWS["lines"] or len(cells) > 4 + 2 * limits.CURVE_POINTS:
                    raise origin.error("has more rows or columns than the limit", f"mpc.{name}")
                rows.append([_number(cell, origin, name) for cell in cells])
                places.append(origin.place)
        line += 1 + text.count(_JOINED)
    width = max(map(len, rows), default=0)
    if width * len(rows) > limits.TABLE_CELLS:
        raise Origin(file).error(f"has more than the limit of {limits.TABLE_CELLS:,} cells", f"mpc.{name}")
    padded = [row + [np.nan] * (width - len(row)) for row in rows]
    return Matrix(np.array(padded, dtype=float).reshape(len(rows), width), places)


def _number(cell: str, origin: Origin, name: str) -> float:
    try:
        return float(cell.replace("d", "e").replace("D", "e").replace("_", "?"))
    except ValueError:
        # An expression in a column that is not used does no harm, unless its spaces could shift the columns.
        if cell[0] in "*/^" or cell[-1] in "+-*/^" or ":" in cell or cell.count("(") != cell.count(")"):
            raise origin.error(f"{shown(cell)} is not a number; expressions are not run", f"mpc.{name}") from None
        return np.nan
