"""Plain stand-ins for the signs that a console's code page lacks."""

import codecs
import sys

_SIGNS = {
    "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "…": "...", "→": "->", "≤": "<=", "≥": ">=",
    "≈": "~", "²": "^2", "½": "1/2", "∞": "inf", "√": "sqrt", "°": " deg", "’": "'", "€": "EUR", "£": "GBP",
    "λ": "lambda", "θ": "theta", "ψ": "psi", "ω": "omega", "Σ": "sum", "∂": "d", "ᴰ": "^D", "ᴿ": "^R", "ᵀ": "^T",
}  # fmt: skip


def _replace(error: UnicodeError) -> tuple[str, int]:
    """A letter of a user's name is escaped, so that two names never look the same."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _SIGNS.get(letter) or letter.encode("ascii", "backslashreplace").decode(), error.start + 1


def use_stand_ins() -> None:
    codecs.register_error("gridnash", _replace)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="gridnash")
