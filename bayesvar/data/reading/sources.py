"""Open a file and tell its format from its first bytes, since names often lie."""

import zlib
from dataclasses import replace
from pathlib import Path

from bayesvar.data.reading.grid import MAX_FILE_BYTES, Grid, inflated, require_at_most
from bayesvar.data.reading.matlab import matlab_grids
from bayesvar.data.reading.options import Options
from bayesvar.data.reading.stata_parquet import parquet_grid, stata_grid
from bayesvar.data.reading.text import text_grid
from bayesvar.data.reading.workbooks import xls_grids, xlsx_grids
from bayesvar.errors import InputError

_FORMATS = {
    "xlsx": (b"PK\x03\x04",),
    "xls": (b"\xd0\xcf\x11\xe0",),
    "Parquet": (b"PAR1\x15",),
    "Stata": (b"<stata_dta>", *(bytes([v, order, 1]) for v in range(102, 116) for order in (1, 2))),
    "MATLAB": (b"MATLAB 5.0 MAT-file", b"MATLAB 7.0 MAT-file", b"MATLAB 7.3 MAT-file"),
    "compressed": (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
    "pickle": tuple(bytes([0x80, protocol]) for protocol in range(2, 6)),
}


def grids_of(content: bytes, options: Options, notices: list[str]) -> dict[str, Grid]:
    """The grid of each sheet that may be meant. Other formats give one, with no name."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = inflated(content, MAX_FILE_BYTES)
        except zlib.error as error:
            raise InputError("The gzip file is damaged or cut off. Download it again.") from error
    kind = next((name for name, starts in _FORMATS.items() if content.startswith(starts)), "text")
    if kind in ("compressed", "pickle"):
        raise InputError(f"A {kind} file is not read. Save the table as plain CSV or Parquet.")
    if options.sheet is not None and kind not in ("xlsx", "xls", "MATLAB"):
        raise InputError(f"sheet is {options.sheet!r}, but a {kind} file has no sheets. Drop it.")
    if kind == "text":
        grids = {"": text_grid(content, options, notices)}
    else:
        grids = _unpack(content, kind, options.sheet, notices)
    last = options.last_row
    return {
        name: replace(grid, rows=grid.rows[:last], columns=[cells[:last] for cells in grid.columns])
        for name, grid in grids.items()
    }


def content_of(path: Path) -> bytes:
    try:
        if not path.is_file():
            fault = "This is not a file" if path.exists() else "There is no such file"
            raise InputError(f"{fault}. Check the path.")
        require_at_most(path.stat().st_size, MAX_FILE_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from error
    if not content:
        raise InputError("The file is empty.")
    return content


def _unpack(content: bytes, kind: str, sheet: str | None, notices: list[str]) -> dict[str, Grid]:
    try:
        if kind == "xlsx":
            return xlsx_grids(content, sheet, notices)
        if kind == "xls":
            return xls_grids(content, sheet, notices)
        if kind == "MATLAB":
            return matlab_grids(content, sheet, notices)
        return {"": stata_grid(content) if kind == "Stata" else parquet_grid(content)}
    except (InputError, ImportError):
        raise
    except Exception as error:  # each library has many ways of failing on a broken file
        raise InputError(
            f"The {kind} file is damaged, cut off or protected by a password "
            f"({str(error)[:100] or type(error).__name__}). Download or save it again."
        ) from error
