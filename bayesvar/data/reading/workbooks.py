"""The cells of each sheet of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from bayesvar.common.arguments import position_of
from bayesvar.data.reading.grid import (
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    Cell,
    Grid,
    cell_of,
    grid_of,
    require_at_most,
    require_shape,
)
from bayesvar.errors import InputError

_EXCEL_ROWS = 1_048_576
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)
_PLACEHOLDER = b"</f><v>0</v>"
_ZERO_RESULT = re.compile(rb'<c r="(\w+)"[^<>]*><f[^<>]*>[^<]*' + _PLACEHOLDER)


def xlsx_grids(content: bytes, sheet: str | None, notices: list[str]) -> dict[str, Grid]:
    import openpyxl  # slow to import

    content = _without_placeholders(content) if _inspect_archive(content, notices) else content
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # remarks on styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(book):
            names = _wanted([page.title for page in book.worksheets], sheet)
            return _within_limit((name, _xlsx_rows(book[name])) for name in names)


def xls_grids(content: bytes, sheet: str | None, notices: list[str]) -> dict[str, Grid]:
    import xlrd

    with xlrd.open_workbook(
        file_contents=content, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    ) as book:

        def value(cell: Any) -> Cell:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return cell_of(xlrd.xldate_as_datetime(cell.value, book.datemode))
            # An error cell's value is a small integer, which would pass as data.
            return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell_of(cell.value)

        def rows(name: str) -> Iterator[list[Cell]]:
            for number, row in enumerate(book.sheet_by_name(name).get_rows()):
                for column, cell in enumerate(row):
                    # Only a formula leaves text of no length; an empty cell has another type.
                    if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and not notices:
                        notices.append(_no_result(xlrd.cellname(number, column), ", or a blank,"))
                yield list(map(value, row))

        return _within_limit((name, rows(name)) for name in _wanted(book.sheet_names(), sheet))


def _no_result(cell: str, otherwise: str = "") -> str:
    return (
        f"Formulas such as that in cell {cell} have no saved result{otherwise} and count as "
        "missing. Open the workbook in a spreadsheet and save it."
    )


def _wanted(names: list[str], sheet: str | None) -> list[str]:
    return names if sheet is None else [names[position_of(sheet, names, argument="sheet")]]


def _within_limit(sheets: Iterator[tuple[str, Iterator[list[Cell]]]]) -> dict[str, Grid]:
    grids, cells = {}, 0
    for name, rows in sheets:
        grids[name] = grid = grid_of(rows)
        cells += len(grid.rows) * len(grid.columns)
        require_at_most(cells, MAX_CELLS, "cells")
    return grids


def _inspect_archive(content: bytes, notices: list[str]) -> bool:
    """Refuse what unpacks beyond the limits, before the slow work of parsing it.

    Return whether the formulas were saved with a 0 in the place of a result, as XlsxWriter does.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        require_at_most(sum(part.file_size for part in parts), MAX_UNPACKED_BYTES, "unpacked bytes")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("The file is not an xlsx workbook. Unzip it, or save it as xlsx.")
        tags, results, zeros, example = 0, 0, 0, None
        for part in parts:
            with archive.open(part) as stream:
                xml = stream.read(part.file_size)
            if part.filename.endswith((".xml", ".rels")):
                tags += xml.count(b"<")
                require_at_most(tags // 4, MAX_CELLS, "cells")  # a plain cell takes four tags
                if b"<!ENTITY" in xml:
                    raise InputError("The workbook defines XML entities. Save it again in Excel.")
                if b"</f>" in xml and (formula := _UNCOMPUTED.search(xml)):
                    notices.append(_no_result(formula[1].decode()))
                results += xml.count(b"</f><v>")
                zeros += xml.count(_PLACEHOLDER)
                example = example or (_PLACEHOLDER in xml and _ZERO_RESULT.search(xml))
        pending = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    if example and pending and zeros == results:
        notices.append(_no_result(example[1].decode()))
        return True
    return False


def _without_placeholders(content: bytes) -> bytes:
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(mended, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, old.read(name).replace(_PLACEHOLDER, b"</f>"))
    return mended.getvalue()


def _xlsx_rows(page: Any) -> Iterator[list[Cell]]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the data off
    cells = 0
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(row)
        require_at_most(cells, MAX_CELLS, "cells")
        if number > _EXCEL_ROWS:
            require_shape(number, 1)
        yield [cell_of(value) for value in row]
