"""Account for everything around the dated rows: titles, names, notes and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bayesvar.common.arguments import positions_of
from bayesvar.data.reading.axis import Axis, has_numbers, is_date_word, undated
from bayesvar.data.reading.grid import Cell, text_of
from bayesvar.data.reading.labels import label_of
from bayesvar.data.reading.numbers import is_missing, is_number, number_of
from bayesvar.data.reading.options import Options
from bayesvar.errors import InputError, Message, advise

_WORD = re.compile(r"[^\W\d_]{2,}")
_FLAGGED = re.compile(r"-?\d[\d.,]*\D{1,4}")  # such as 3.1p or 3.1*
_CODE_ROWS = ("factors", "transform")  # in FRED-QD and FRED-MD


@dataclass(frozen=True)
class Layout:
    """The dated cells of each series and of columns not asked for, and the rows above them."""

    series: dict[str, list[Cell]]
    others: list[list[Cell]]
    notes: dict[str, dict[str, Cell]]


def find_layout(axis: Axis, options: Options, notices: list[str]) -> Layout:
    grid = axis.grid
    cells = {
        column: [values[row] for row in axis.rows]
        for column, values in enumerate(grid.columns)
        if column not in axis.columns
    }
    filled = [column for column in cells if any(cell != "" for cell in cells[column])]
    numeric = [column for column in filled if any(map(is_number, cells[column]))]
    header = options.header - 1 if options.header else _find_header(axis, numeric)
    _check_lengths(axis, header, numeric, notices)
    _check_other_rows(axis, header, numeric, notices)
    titles = grid.rows[header]
    for column in numeric:
        if titles[column] == "" and column > axis.columns[0] and not options.columns:
            raise InputError(
                f"There are numbers in {grid.column_name(column)}, but it has no name in "
                f"{grid.row_name(header)}. Name it, "
                + advise("pass {header} if the names stand elsewhere, ", "reader")
                + advise("or choose series with {columns:=[...]}.", "reader")
            )
        if titles[column] == "" and not options.columns:
            notices.append(f"The unnamed {grid.column_name(column)} was left out.")
    # Where time runs across, a row of no values is a heading or a footnote.
    named = [column for column in (filled if grid.turned else cells) if titles[column] != ""]
    names = _distinct(_names(titles, named, outline=grid.turned), cells, options)
    notes = {
        _label(axis, row) or grid.row_name(row): {
            name: _note(grid.rows[row][column])
            for name, column in names.items()
            if grid.rows[row][column] != ""
        }
        for row in range(header + 1, axis.rows[0])
    }
    series = {name: cells[column] for name, column in names.items()}
    others = [cells[column] for column in sorted(set(numeric) - set(names.values()))]
    return Layout(series, others, {label: values for label, values in notes.items() if values})


def _note(cell: Cell) -> Cell:
    number = number_of(cell, ".")
    return text_of(cell) if number is None or "," in str(cell) else number


def _label(axis: Axis, row: int) -> str:
    return " ".join(text_of(axis.grid.rows[row][column]) for column in axis.columns).strip()


def _is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _find_header(axis: Axis, numeric: list[int]) -> int:
    """The row of names: above the data, with text over the most series."""
    grid = axis.grid
    counts: dict[int, int] = {}
    for row in reversed(range(axis.rows[0])):
        cells = [grid.rows[row][column] for column in numeric]
        dated = any(is_date_word(grid.rows[row][column]) for column in axis.columns)
        dated = dated and not grid.turned and not (counts and any(map(label_of, cells)))
        if any(map(_is_text, cells)) or (dated and any(cells)):
            counts[row] = sum(cell != "" for cell in cells)
            if dated and counts[row] == max(counts.values()):
                return row
        elif counts and not any(cells):
            break
    if not counts:
        raise InputError(
            f"No names stand before the first date, in {grid.row_name(axis.rows[0])}. "
            "Add the series' names, " + advise("or pass {header} if they are numbers.", "reader")
        )
    fullest = sorted(row for row in counts if counts[row] == max(counts.values()))
    if len(fullest) > 1:
        choices = [
            advise("{header}", "reader", header=row + 1)
            + f" for names such as {text_of(grid.rows[row][numeric[0]])[:40]!r}"
            for row in fullest[-6:]
        ]
        raise InputError(
            "The series have several sets of names. Pass " + Message(*choices, sep=" or ") + "."
        )
    return fullest[0]


def _check_lengths(axis: Axis, header: int, numeric: list[int], notices: list[str]) -> None:
    """In a text file, one separator too many or too few moves values to another series."""
    grid = axis.grid
    if not grid.lengths:
        return
    written = grid.columns if grid.turned else grid.rows
    top, lines = (axis.columns[-1], numeric) if grid.turned else (header, axis.rows)
    needed = max((place + 1 for place, cell in enumerate(written[top]) if cell != ""), default=0)
    expected = grid.lengths[top]
    even = len({grid.lengths[line] for line in lines}) == 1
    short = []
    for line in lines:
        length = grid.lengths[line]
        facts = f"Row {line + 1} has {length} fields, but row {top + 1} has {expected}"
        spills = length > expected and (not even or any(written[line][expected:]))
        if spills or (length < needed and (even or grid.separator == " ")):
            raise InputError(
                f"{facts}. Give each value a name and a mark where it is missing, and put quotes "
                f"around fields that contain the separator {grid.separator!r}."
            )
        if length < needed:
            short.append(facts)
    if short:
        notices.append(
            f"{short[0]}. The last values of {len(short)} such rows were read as missing; "
            "check that the file is not cut off."
        )


def _check_other_rows(axis: Axis, header: int, numeric: list[int], notices: list[str]) -> None:
    """No row below the names may be dropped in silence if it could be data."""
    grid, dated = axis.grid, set(axis.rows)
    for row in range(header + 1, len(grid.rows)):
        cells = grid.rows[row]
        if row in dated or cells == grid.rows[header]:
            continue
        label = _label(axis, row)
        inside = axis.rows[0] < row < axis.rows[-1]
        if inside and any(_is_text(cells[column]) for column in numeric):
            raise InputError(
                f"There is text in {grid.row_name(row)}, among the dated values. Delete it, or "
                + advise("pass {last_row} if another table starts there.", "reader")
            )
        values = has_numbers([cells[column] for column in numeric], ())
        if values and (not label or (re.search(r"\d", label) and len(_WORD.findall(label)) <= 2)):
            raise undated(grid, row, label)
        values = values or any(_FLAGGED.fullmatch(text_of(cells[column])) for column in numeric)
        if (values and label.lower().rstrip(":") not in _CODE_ROWS) or (inside and label):
            notices.append(f"The undated {grid.row_name(row)}, {label[:40]!r}, was left out.")


def _names(titles: Sequence[Cell], named: list[int], *, outline: bool) -> dict[int, str]:
    """Repeated names in an indented outline take their heading's: 'Exports: Goods'."""
    names = {column: text_of(titles[column]) for column in named}
    if not outline:
        return names
    counts = Counter(names.values())
    headings: list[tuple[int, str]] = []
    for column, title in enumerate(map(str, titles)):
        if not title:
            continue
        indent = len(title) - len(title.lstrip())
        while headings and headings[-1][0] >= indent:
            headings.pop()
        if headings and column in names and counts[names[column]] > 1:
            names[column] = f"{headings[-1][1]}: {names[column]}"
        headings.append((indent, names.get(column, text_of(title))))
    return names


def _distinct(
    names: dict[int, str], cells: dict[int, list[Cell]], options: Options
) -> dict[str, int]:
    """The column of each name that is wanted. Exact copies count as one."""
    groups: dict[str, list[int]] = {}
    for column, name in names.items():
        groups.setdefault(name, []).append(column)
    chosen = {}
    for name, columns in groups.items():
        if all(cells[column] == cells[columns[0]] for column in columns[1:]):
            chosen[name] = columns[0]
        elif options.duplicates == "number":
            numbered = {f"{name}_{count}": column for count, column in enumerate(columns, 1)}
            if taken := numbered.keys() & groups.keys():
                raise InputError(f"{name!r} cannot be numbered: {min(taken)!r} exists. Rename it.")
            chosen |= numbered
        elif options.duplicates or (options.columns and name not in options.columns):
            chosen[name] = columns[-1 if options.duplicates == "last" else 0]
        else:
            raise InputError(
                f"The name {name!r} is repeated, with different values. "
                + advise('Pass {duplicates} or "last" to keep one, ', "reader", duplicates="first")
                + advise("or {duplicates}", "reader", duplicates="number")
                + f" for {name}_1 and {name}_2."
            )
    if not options.columns:
        return dict(sorted(chosen.items(), key=lambda item: item[1]))
    items = list(chosen.items())
    return dict(items[i] for i in positions_of(options.columns, chosen, argument="columns"))
