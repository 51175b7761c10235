"""The text of a .m file, cut into statements, and a matrix's rows into cells."""

import re
from collections.abc import Iterator

from ... import limits
from ...faults import Origin

_JOINED = "\v"  # stands for a line break that `...` continues, so that line numbers stay right
_NOISE = re.compile(r"""(?<![\w\])}'.])'[^'\n]*(?:''[^'\n]*)*'|"[^"\n]*"|[%#].*|\.\.\..*\n?""")
_BINARY = re.compile(r" ?(\.?[*/^]|:) ?| ?([-+]) ")  # in a row, `1 - 2` is one cell and `1 -2` is two


def statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line. Comments are gone, and strings hold no punctuation."""
    text = _strip_comments(text) + "\n"
    start, line, depth = 0, 1, 0
    for mark in re.finditer(r"[\[\](){};,\n]", text):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth > limits.NESTING:
            raise Origin(file, f"line {line}").error(f"is nested deeper than the limit of {limits.NESTING}")
        if depth < 0:
            break
        if depth == 0 and mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line += breaks(text[start : mark.end()])
            start = mark.end()
    if depth:
        raise Origin(file, f"line {line}").error("the brackets of this statement do not match; is the file cut short?")


def _strip_comments(text: str) -> str:
    lines, depth = text.replace(_JOINED, " ").split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        if depth:
            depth -= line.strip() in ("%}", "#}")
            lines[number] = ""

    def replace(match: re.Match[str]) -> str:
        found = match[0]
        return _JOINED if found[0] == "." else "" if found[0] in "%#" else re.sub(r"[^\w'\"]", "_", found)

    return _NOISE.sub(replace, "\n".join(lines))


def breaks(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


def rows(body: str, line: int) -> Iterator[tuple[int, str]]:
    """The rows between a matrix's brackets, each with its line."""
    for text in body.split("\n"):
        yield from ((line, row) for row in text.split(";") if row.replace(",", " ").strip())
        line += 1 + text.count(_JOINED)


def cells(row: str) -> Iterator[str]:
    """The formulas in one row of a matrix."""
    row = _BINARY.sub(r"\1\2", " ".join(row.split())) + ","
    start, depth = 0, 0
    for mark in re.finditer(r"[\[\](){}, ]", row):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth == 0 and mark[0] in ", ":
            if mark.start() > start:
                yield row[start : mark.start()]
            start = mark.end()
    if depth:
        yield row[start:]


def closing(text: str, opening: int) -> int | None:
    """Where the square bracket at `opening` closes."""
    depth = 0
    for mark in re.compile(r"[\[\]]").finditer(text, opening):
        depth += 1 if mark[0] == "[" else -1
        if not depth:
            return mark.start()
    return None
