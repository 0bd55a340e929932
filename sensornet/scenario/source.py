"""How a scenario names a file."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from sensornet.scenario.paths import MOST_FILES, files_at, names_several, resolved
from sensornet.scenario.section import Section

Source: TypeAlias = Any  # a File, DataFrame, array, sparse matrix or NetworkX graph
_Cell: TypeAlias = str | int | float


class File(Section):
    """A file, with the keys that settle what its content leaves ambiguous."""

    file: Path | Annotated[tuple[Path, ...], Field(min_length=1, max_length=MOST_FILES)]
    """A path relative to the scenario; for recordings and traces also a folder, pattern or list."""
    encoding: str | None = None
    """The text encoding, such as "cp1251". Detected by default."""
    separator: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    """The character between cells; " " means any run of blanks. Detected by default."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Detected by default."""
    header: bool | None = None
    """Whether the first row names the columns. Detected by default."""
    skip: int | None = Field(default=None, ge=0)
    """The number of lines above the table. Title rows are detected by default."""
    columns: tuple[str, ...] | dict[str, str] | None = None
    """The names of all columns in order, or a table from sensornet's names to the file's."""
    missing: tuple[str | float, ...] = ()
    """Further marks of a missing value, such as -9999."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February. Detected where some day is past the 12th."""
    sheet: str | None = None
    """The sheet to read, where a workbook has several."""
    variable: str | None = None
    """The variable to read, where several in a MATLAB file would fit."""
    layout: Literal["edges", "matrix", "neighbours"] | None = None
    """Whether each row is a pair of nodes, a row of a matrix, or a node and then its neighbours.
    The first two are detected by default."""
    order: Literal["time", "file"] | None = None
    """Where times go back, "time" sorts the rows by them. "file" keeps the rows' order, and takes
    a step back as midnight or a restart. By default they are sorted, with a warning if in doubt."""
    transposed: bool | None = None
    """Whether a recording has a row, and not a column, for each node. Detected by default."""
    where: dict[str, _Cell | tuple[_Cell, ...]] | None = None
    """Keep only the rows with a value, or one of a list, in a column: `{ field = "humidity" }`."""

    @property
    def is_several(self) -> bool:
        """Whether it is a folder, a pattern or a list, however many files that holds."""
        return isinstance(self.file, tuple) or names_several(self.file)

    @property
    def title(self) -> Path:
        """One path that stands for all in a message."""
        if isinstance(self.file, tuple):
            first, *others = self.file
            return Path(f"{first} and {len(others)} more") if others else first
        return self.file

    def paths(self) -> list[Path]:
        """Every file once, in the order in which they are read."""
        entries = self.file if isinstance(self.file, tuple) else (self.file,)
        return list(dict.fromkeys(path for entry in entries for path in files_at(entry)))

    def under(self, folder: Path) -> "File":
        """The same with absolute paths."""
        if not isinstance(self.file, tuple):
            return self.model_copy(update={"file": resolved(self.file, folder)})
        # A link keeps its own name, which may be a node's id.
        paths = tuple(resolved(path.parent, folder) / path.name for path in self.file)
        return self.model_copy(update={"file": paths})
