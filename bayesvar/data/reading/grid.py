"""The cells of a file before anything is known of their meaning, and the limits on their size."""

import datetime
import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real

from bayesvar.errors import InputError

Cell = str | float  # a blank is ""; text keeps its indentation; a stored date is ISO text

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 20_000
MAX_CELLS = 5_000_000


@dataclass(frozen=True)
class Grid:
    """Rows of equal length. A text file also has a separator and each row's length as written."""

    rows: Sequence[Sequence[Cell]]
    separator: str | None = None
    lengths: Sequence[int] = ()
    turned: bool = False
    offset: int = 0  # the columns of the file that were cut off on the left
    columns: Sequence[Sequence[Cell]] = field(default=(), repr=False)

    def turn(self) -> "Grid":
        """Swap rows and columns."""
        return replace(self, rows=self.columns, columns=self.rows, turned=not self.turned)

    def between(self, start: int, end: int) -> "Grid":
        """The columns from `start` up to `end`, as a grid of their own."""
        rows = [cells[start:end] for cells in self.rows]
        return Grid(rows, self.separator, offset=start, columns=self.columns[start:end])

    def row_name(self, row: int) -> str:
        """Where a row stands in the file, as a spreadsheet would number it."""
        return f"{'column' if self.turned else 'row'} {row + 1}"

    def column_name(self, column: int) -> str:
        return f"{'row' if self.turned else 'column'} {self.offset + column + 1}"


def grid_of(rows: Iterable[list[Cell]], *, separator: str | None = None) -> Grid:
    """Pad rows to one length, refusing them as soon as they pass a limit."""
    kept: list[list[Cell]] = []
    lengths, width = [], 0
    for row in rows:
        lengths.append(len(row))
        while row and row[-1] == "":
            row.pop()
        if row:
            width = max(width, len(row))
            require_shape(len(lengths), width)
            kept.extend([] for _ in range(len(lengths) - 1 - len(kept)))
            kept.append(row)
    for row in kept:
        row.extend([""] * (width - len(row)))
    columns = list(zip(*kept, strict=True))
    return Grid(kept, separator, lengths if separator else (), columns=columns)


def cell_of(value: object) -> Cell:
    """A value from a file that stores types."""
    if isinstance(value, str):
        return value.rstrip()
    if isinstance(value, float | Real | Decimal):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value)


def text_of(cell: Cell) -> str:
    """A cell as a name: on one line, without indentation."""
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def inflated(content: bytes, limit: int) -> bytes:
    """Unpack one whole gzip or zlib stream, of at most `limit` bytes."""
    stream = zlib.decompressobj(wbits=47)
    unpacked = stream.decompress(content, limit + 1)
    require_at_most(len(unpacked), limit, "unpacked bytes")
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise zlib.error("the compressed data do not end where they should")
    return unpacked


def require_shape(rows: int, columns: int) -> None:
    require_at_most(rows, MAX_ROWS, "rows")
    require_at_most(columns, MAX_COLUMNS, "columns")
    require_at_most(rows * columns, MAX_CELLS, "cells")


def require_at_most(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise InputError(
            f"The file is too large: it has more than the limit of {limit:,} {unit}. "
            "Save the series that you need in a file of their own."
        )
