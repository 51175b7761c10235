"""A MATPOWER .m file, read as data. Its assignments are followed as far as they are plain arithmetic.

What cannot be followed leaves its target unknown, and the case is refused if that reaches data which the DC model uses.
"""

import re
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....iso.arrays import Floats, Ints
from ...faults import Log, Origin, ScenarioError, shown, some
from . import m_text
from .columns import INDEX_FUNCTIONS, is_used
from .m_formula import NAME, Formula
from .m_values import STEP_WORK, Malformed, Matrix, Unknown, Workspace

MATRICES = ("bus", "gen", "branch", "gencost", "baseMVA")
_FORMAT_1 = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")  # what its function returns
_EQUALS = re.compile(r"(?<![=<>~!])=(?!=)")
_TARGET = re.compile(rf"({NAME})(?: ?\((.*)\))?", re.S)
_KEYWORD = re.compile(
    r"(function|if|elseif|else|for|parfor|while|switch|case|otherwise|try|catch|break|continue|return"
    r"|end(?:if|for|parfor|while|switch|function|_try_catch)?)\b\s*(.*)",
    re.S,
)
_HARMLESS = re.compile(r"(define_constants|disp|display|f?printf|warning|assert|format|clc|clear|close|tic|toc|1$)\b")
_RUNS_TEXT = re.compile(r"\b(eval|evalc|evalin|assignin)\s*\(")
_UNSURE = "this is set in a loop, or under a condition that is not plain arithmetic"
_ADVICE = "A case is never run here: load it in MATPOWER, and write it out with savecase"


class RawCase(NamedTuple):
    matrices: dict[str, Matrix]
    version: str | None
    others: list[str]  # the names of the other fields that hold something


class _Block(Enum):
    """Whether the statements of an open block would run."""

    RUNS = auto()
    WAITS = auto()  # for a later branch of its `if`
    SKIPPED = auto()
    UNSURE = auto()


def parse_case(text: str, file: str, log: Log, wanted: tuple[str, ...] = MATRICES) -> RawCase:
    reader = _Reader(file)
    for line, statement in m_text.statements(text, file):
        if not reader.ended:
            reader.read(line, statement)
    return reader.case(log, wanted)


class _Reader:
    def __init__(self, file: str) -> None:
        self.file, self.workspace = file, Workspace(file)
        self.outputs = ["mpc"]
        self.blocks: list[_Block] = []
        self.started = self.ended = self.may_have_ended = False
        self.texts: dict[str, str] = {}  # how each variable that is not empty was last assigned, cut short
        self.changes: dict[str, list[int]] = {}  # the lines that changed a part of each variable

    def read(self, line: int, statement: str) -> None:
        self.workspace.spend(len(self.blocks), line)
        keyword = _KEYWORD.fullmatch(statement)
        if keyword and keyword[1] in ("else", "try", "otherwise") and keyword[2]:  # a statement may follow at once
            self._follow_keyword(line, keyword[1], "")
            statement = keyword[2]
            keyword = _KEYWORD.fullmatch(statement)
        if keyword:
            self._follow_keyword(line, keyword[1], keyword[2])
        elif not self._skipping():
            self._follow_statement(line, statement)
        self.started = True

    def _skipping(self) -> bool:
        return _Block.WAITS in self.blocks or _Block.SKIPPED in self.blocks

    def _unsure(self) -> bool:
        return self.may_have_ended or _Block.UNSURE in self.blocks

    def _refusal(self, line: int, statement: str) -> ScenarioError:
        text = shown(" ".join(statement[:200].split()))
        return Origin(self.file, f"line {line}").error(
            f"{text} is not plain arithmetic, and may change the data. {_ADVICE}"
        )

    def _follow_keyword(self, line: int, word: str, rest: str) -> None:
        *assigned, _ = _EQUALS.split(rest)
        if word == "function":
            self.ended = self.started
            if assigned and not self.started:
                self.outputs = re.findall(r"\w+", assigned[0]) or self.outputs
            return
        if len(assigned) > word.endswith("for") or (word in ("else", "try", "otherwise") and rest):
            raise self._refusal(line, f"{word} {rest}")
        if word.startswith("end"):
            self.blocks = self.blocks[:-1]
        elif word == "return" and not self._skipping():
            self.ended, self.may_have_ended = not self._unsure(), True
        elif word == "if":
            self.blocks.append(self._branch(line, rest))
        elif word in ("elseif", "else") and self.blocks:
            before = self.blocks.pop()
            if before is _Block.WAITS:
                self.blocks.append(self._branch(line, rest or "true"))
            else:
                self.blocks.append(before if before is _Block.UNSURE else _Block.SKIPPED)
        elif word in ("for", "parfor", "while", "switch", "try"):
            self.blocks.append(_Block.UNSURE)
            if assigned and not self._skipping():
                self.workspace.set(assigned[0].strip("( \t"), Unknown(line, "a loop is not followed"))

    def _branch(self, line: int, condition: str) -> _Block:
        if self._unsure():
            return _Block.UNSURE
        try:
            values = Formula(condition, line, self.workspace).value().known()
        except Unknown:
            return _Block.UNSURE
        return (
            _Block.UNSURE if np.isnan(values).any() else _Block.RUNS if values.size and values.all() else _Block.WAITS
        )

    def _follow_statement(self, line: int, statement: str) -> None:
        *targets, formula = _EQUALS.split(statement, maxsplit=2) if "=" in statement else [statement]
        if len(targets) > 1 or ("(" in statement and _RUNS_TEXT.search(statement)):
            raise self._refusal(line, statement)
        if targets:
            self._assign(line + m_text.breaks(targets[0]), " ".join(targets[0].split()), formula)
        elif not self._is_harmless(statement):
            raise self._refusal(line, statement)

    def _is_harmless(self, command: str) -> bool:
        """A script, or a command such as `load`, can set any variable."""
        if re.match(r"error\b", command):  # in a check that a working case passes
            return self._unsure()
        shows_a_variable = re.fullmatch(NAME, command) and self.workspace.find(command)
        return bool(_HARMLESS.match(command) or shows_a_variable)

    def _assign(self, line: int, target: str, formula: str) -> None:
        if target.startswith("["):
            return self._assign_several(line, target, formula.strip())
        if operator := re.search(r"\.?[-+*/^]$", target):  # Octave's `x /= 2`
            target = target[: operator.start()].strip()
            formula = f"{target} {operator[0]} ({formula})"
        leading, parts = re.match(NAME, target), _TARGET.fullmatch(target)
        if not leading:
            raise self._refusal(line, f"{target} = {formula}")
        name = leading[0]
        self.texts[name] = formula[:200].strip()
        try:
            if not parts:
                raise Unknown(line, f"assigning to {shown(target)} is not plain arithmetic")
            if parts[2] is not None:
                self._assign_part(line, name, parts[2], formula)
            elif re.fullmatch(r"struct(\(\s*\))?", formula.strip()) and "." not in name and not self._unsure():
                self.workspace.clear(name)
            else:
                self.workspace.set(name, self._value(line, formula, ragged=name.endswith("gencost")))
        except Unknown as unknown:
            self.workspace.set(name, unknown)
        return None

    def _value(self, line: int, formula: str, *, ragged: bool = False) -> Matrix:
        if self._unsure():
            raise Unknown(line, _UNSURE)
        value = Formula(formula, line, self.workspace, ragged=ragged).value()
        value.places = value.places or [f"line {line}"] * len(value.values)
        return value

    def _assign_several(self, line: int, targets: str, formula: str) -> None:
        numbers = list(INDEX_FUNCTIONS.get(formula.removesuffix("()"), {}).values())
        for place, target in enumerate(m_text.cells(targets.strip("[]"))):
            if name := re.match(NAME, target):
                self.workspace.spend(1, line)
                unknown = Unknown(line, f"{shown(formula)} is not plain arithmetic")
                known = place < len(numbers) and name[0] == target
                self.workspace.set(name[0], Matrix(np.array([[float(numbers[place])]])) if known else unknown)

    def _assign_part(self, line: int, name: str, indices: str, formula: str) -> None:
        """If only the rows or the value are unknown, the other columns stay good."""
        matrix = self.workspace.get(name, line)
        row_text, column_text = self._two_indices(line, indices)
        if re.fullmatch(r"\[\s*\]|''|\"\"", formula.strip()):
            raise Unknown(line, "deleting rows or columns is not plain arithmetic")
        if self._unsure() and not re.fullmatch(r"[A-Z0-9_\[\],:\s]+", column_text):  # a loop may move the index
            raise Unknown(line, _UNSURE)
        height, width = matrix.values.shape
        columns = Formula(column_text, line, self.workspace).index(width)
        self.workspace.spend(len(columns) * STEP_WORK, line)
        rows, value = np.arange(0), None
        try:
            rows = Formula(row_text, line, self.workspace).index(height)
            value = self._value(line, formula).known()
        except Unknown as unknown:
            matrix.unknown.update(dict.fromkeys(columns.tolist(), unknown))
        if (rows >= height).any():
            raise Unknown(line, "adding rows is not plain arithmetic")
        if value is not None:
            self._write(line, matrix, rows, columns, value)
            self.changes.setdefault(name, []).append(line)

    @staticmethod
    def _two_indices(line: int, indices: str) -> tuple[str, str]:
        depth, commas = 0, []
        for mark in re.finditer(r"[\[\](),]", indices):
            depth += (mark[0] in "[(") - (mark[0] in "])")
            commas += [mark.start()] if mark[0] == "," and not depth else []
        if len(commas) != 1:
            raise Unknown(line, f"the index ({indices[:60]}) is not a row and a column")
        return indices[: commas[0]], indices[commas[0] + 1 :]

    def _write(self, line: int, matrix: Matrix, rows: Ints, columns: Ints, value: Floats) -> None:
        shape = len(rows), len(columns)
        if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise Unknown(line, f"{value.shape[0]} × {value.shape[1]} values do not fit {shape[0]} × {shape[1]} cells")
        self.workspace.spend(shape[0] * shape[1], line)
        height, width = matrix.values.shape
        if (more := int(columns.max(initial=-1)) + 1 - width) > 0:
            self.workspace.spend(max(height, 1) * (width + more), line)
            matrix.values = np.pad(matrix.values, ((0, 0), (0, more)))
        matrix.values[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)

    def _fields(self) -> tuple[dict[str, str], bool]:
        """The variable that holds each field of the case, and whether they are format 1's separate ones."""
        if len(self.outputs) >= 4:
            order = _FORMAT_1 if len(self.outputs) != 5 else (*_FORMAT_1[:4], self.outputs[4])
            return dict(zip(order, self.outputs, strict=False)), True
        prefix = f"{self.outputs[0]}."
        own = [name.removeprefix(prefix).split(".")[0] for name in self.texts if name.startswith(prefix)]
        if not own and "bus" in self.texts and self.outputs[0] not in self.texts:
            return {name: name for name in _FORMAT_1}, True
        return {name: prefix + name for name in (*MATRICES, *own)}, False

    def case(self, log: Log, wanted: tuple[str, ...]) -> RawCase:
        fields, separate = self._fields()
        matrices = {
            name: self._checked(name, fields[name], found)
            for name in wanted
            if name in fields and (found := self.workspace.find(fields[name]))
        }
        if changed := [name for name in matrices if fields[name] in self.changes]:
            lines = sorted({line for name in changed for line in self.changes[fields[name]]})
            log.note(
                f"{Path(self.file).name}: the arithmetic on line{'s' * (len(lines) > 1)} {some(lines)} "
                f"was applied to {some(fields[name] for name in changed)}."
            )
        version = self.texts.get(fields.pop("version", ""))
        empty = {name for name, text in self.texts.items() if not text.strip("[]{} \t\n")}
        others = [name for name, variable in fields.items() if name not in wanted and variable not in empty]
        return RawCase(matrices, "1" if separate else version and version.strip("'\""), others)

    def _checked(self, name: str, variable: str, found: Matrix | Unknown) -> Matrix:
        try:
            if isinstance(found, Unknown):
                raise found
            found.known(column for column in found.unknown if is_used(name, column))
        except Unknown as unknown:
            advice = "" if isinstance(unknown, Malformed) else f". {_ADVICE}"
            raise Origin(self.file, f"line {unknown.line}").error(unknown.reason + advice, variable) from None
        return found
