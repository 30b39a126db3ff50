"""What the user has said about how a file is to be read."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Hints:
    """The flags that settle what would otherwise be worked out from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    #: The number of the header's line, from 1, or "none" if the file has no header.
    header: int | Literal["none"] | None = None
    sheet: str | None = None
    block: str | None = None
    axes: str | None = None
    encoding: str | None = None
    #: Whether each row is an output, and each column an observation.
    transpose: bool = False
    #: The columns that are asked for, which may tell the tables apart.
    columns: tuple[str, ...] = ()

    @property
    def header_line(self) -> int | None:
        """The number of the header's line, from 1, if one was given."""
        return self.header if isinstance(self.header, int) else None
