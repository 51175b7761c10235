"""What the PyPSA that wrote a file made of it. Each is the first release that has the behaviour."""

import re
from typing import NamedTuple

from ..networks.record import Record

_NEWEST = (1, 4)


class Version(NamedTuple):
    text: str
    release: tuple[int, ...]

    @property
    def holds_static_set_points(self) -> bool:
        """Before, a p_set that is not a series was for power flows alone."""
        return self.release >= (1, 0)

    @property
    def ramps_from_before(self) -> bool:
        """Before, the first snapshot had no ramp limit, and a start's limit counted only beside ramp_limit_up."""
        return self.release >= (1, 1)

    @property
    def shifts_phases(self) -> bool:
        return self.release >= (1, 3)

    @property
    def limits_angles(self) -> bool:
        return self.release >= (1, 4)

    @property
    def starts_off_if_down_before(self) -> bool:
        """Before, up_time_before alone told the state, and down_time_before could then force a stop."""
        return self.release >= (1, 4)

    def explain(self, what: str) -> str:
        return f"As in PyPSA {self.text}, which wrote the file, {what}; newer releases do otherwise"


def version_of(settings: Record) -> Version:
    """A file that states none is read as the newest."""
    text = settings.label("pypsa_version")
    found = re.match(r"v?(\d{1,4})\.(\d{1,4})", text)
    return Version(text, (int(found[1]), int(found[2])) if found else _NEWEST)
