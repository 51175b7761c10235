"""Where an older PyPSA did not do what a field means. The import follows the meaning, and says so."""

import math

from .components import Components


def note_old_faults(parts: Components) -> None:
    network, (text, release) = parts.network, parts.version
    if release < (1, 4):
        for row in (*parts.rows("lines"), *parts.rows("transformers")):
            if not row.flag("active", True):
                network.depart(
                    f"Inactive branches are open, where PyPSA {text} holds their ends at one angle", row.name
                )
    if release < (1, 3):
        for row in (*parts.rows("generators"), *parts.rows("links")):
            if math.isinf(row.bound("p_nom", 0.0)):
                network.depart(
                    f"A share of 0 of an infinite p_nom is 0 MW, where PyPSA {text} may set no limit", row.name
                )
    if (1, 0) <= release < (1, 3):
        for row in parts.rows("loads"):
            if row.number("sign", -1.0) != -1:
                network.depart(f"Loads have their sign, which PyPSA {text} may ignore", row.name)
