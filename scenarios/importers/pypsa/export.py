"""What a PyPSA export holds, whether it is a folder or a file."""

from abc import ABC, abstractmethod
from collections.abc import Collection

from ....iso.arrays import Floats
from ...faults import Origin
from ..networks.record import Record


class Export(ABC):
    """Tables go by PyPSA's list names, such as `storage_units`. One that is not there is empty."""

    origin: Origin

    @abstractmethod
    def settings(self) -> Record:
        """The network's own attributes."""

    @abstractmethod
    def snapshots(self) -> list[Record]:
        """With their time under `snapshot`, and their weights."""

    @abstractmethod
    def rows(self, table: str) -> list[Record]: ...

    @abstractmethod
    def series(self, table: str, field: str, names: Collection[str]) -> tuple[Origin, dict[str, Floats]]:
        """The rows whose field has a value for each snapshot. An empty cell is NaN."""

    @abstractmethod
    def curves(self, table: str, field: str) -> dict[str, dict[str, Floats]]:
        """For each row whose field is piecewise, its two columns of breakpoints."""
