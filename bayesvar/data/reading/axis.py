"""Find the dates in a grid: in one column, in two, or across the top."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import pandas as pd

from bayesvar.common.arguments import position_of
from bayesvar.data.reading.frequencies import of_one_frequency, written_frequency
from bayesvar.data.reading.grid import Cell, Grid, text_of
from bayesvar.data.reading.labels import is_part_of_year, label_of, part_text
from bayesvar.data.reading.numbers import is_number
from bayesvar.data.reading.options import Options
from bayesvar.data.reading.periods import Dates, periods_of
from bayesvar.errors import InputError, advise

_DATE_WORD = re.compile(
    r"(\w*[_ ]|sas|[qm])?(date|period|quarter|month|year)s?|time|obs|qtr|yr|yq|ym|yyyy\w*"
    r"|datum|jahr|fecha|año|année|time_period:.*",
    re.IGNORECASE,
)
PUBLICATION = re.compile(r"releas|publi|updat|revis|vintage|realtime", re.IGNORECASE)
_IDENTIFIER = re.compile(
    r"(\w*[_ ])?(id|code|country|region|state|geo|sector|value)", re.IGNORECASE
)
_SAMPLE = 24  # cells that tell what kind of column this is
TITLE_ROWS = 500

# Columns that may hold the dates, and whether they can hardly hold anything else.
Candidate = tuple[tuple[int, ...], bool]


class NoDates(InputError):
    """The grid holds nothing like a table of dated numbers."""


@dataclass(frozen=True)
class Axis:
    """The dated rows of a grid, which is turned if time ran across the file."""

    grid: Grid
    columns: tuple[int, ...]
    rows: list[int]
    periods: pd.PeriodIndex
    other_frequencies: frozenset[int] = frozenset()  # their rows

    @property
    def top(self) -> int:
        """The first row with a date."""
        return min(self.other_frequencies | {self.rows[0]})

    def label(self, row: int) -> str:
        """What a row has in the place of a date."""
        return " ".join(text_of(self.grid.rows[row][column]) for column in self.columns).strip()


def is_date_word(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 40 and bool(_DATE_WORD.fullmatch(cell.strip()))


def candidates(grid: Grid, options: Options) -> Iterator[Candidate]:
    return _named(grid, options) if options.date_column else likely_dates(grid)


def find_axis(grid: Grid, options: Options) -> Axis:
    deferred = nameless = None
    for view in (grid, grid.turn()):
        found = []
        for columns, certain in candidates(view, options):
            try:
                found.append(_read(view, columns, options))
            except NoDates:
                continue
            except InputError as error:
                if certain:
                    raise
                deferred = deferred or error
        if found and not view.turned and not any(axis.top for axis in found):
            nameless = found  # perhaps values that look like years, under dates that run across
        elif found:
            return _agreed(found)
    if nameless:
        return _agreed(nameless)
    if deferred:
        raise deferred
    for name in options.date_column:
        _require_name(grid, name)
    raise NoDates(
        "No dates with numbers beside them were found. The table needs a row of names and at "
        "least two dates such as 1947Q1, 1947-01-01 or 1947.25, down a column or across a row. "
        "If it has them, check date_column, separator, header and last_row. "
        + advise(
            "If it has none, pass one such as {first_period}.", "reader", first_period="1947Q1"
        )
    )


def _require_name(grid: Grid, name: str) -> None:
    cells = (cell for row in grid.rows[:TITLE_ROWS] for cell in row)
    words = (text_of(cell) for cell in cells if cell and not is_number(cell) and not label_of(cell))
    position_of(name, dict.fromkeys(words), argument="date_column")


def _named(grid: Grid, options: Options) -> Iterator[Candidate]:
    chosen = []
    for name in options.date_column:
        matches = [
            column
            for column, cells in enumerate(grid.columns)
            if name in map(text_of, cells[:TITLE_ROWS])
        ]
        if not matches:
            return
        if len(matches) > 1 and not grid.turned:
            raise InputError(f"date_column: several columns are named {name!r}. Rename one.")
        chosen.append(matches[0])
    yield tuple(chosen), True


def likely_dates(grid: Grid) -> Iterator[Candidate]:
    samples = [_sample(cells) for cells in grid.columns]
    leftmost = True
    for column, sample in enumerate(samples):
        labels = [label_of(cell) for cell in sample]
        spelt = [label for label in labels if label and label.kind != "number"]
        numbers = [label for cell, label in zip(sample, labels, strict=True) if is_number(cell)]
        if len(spelt) >= max(2, len(numbers)):
            leftmost = False
            yield (column,), 2 * len(set(spelt)) > len(spelt) + 1
        elif len(numbers) >= 2:
            # Values can look like years, so numbers need a date's name or the first place.
            named = any(map(is_date_word, grid.columns[column][:TITLE_ROWS]))
            if (named or leftmost) and 2 * numbers.count(None) < len(numbers):
                yield from _with_parts(grid, column, samples)
            leftmost = leftmost and _are_parts(sample) and not named


def _with_parts(grid: Grid, column: int, samples: Sequence[Sequence[Cell]]) -> Iterator[Candidate]:
    """A column of years pairs with one of quarters or months by name, or if its years repeat."""
    years = grid.columns[column]
    # Where tables stand side by side, the column beside a table's years holds values.
    top = next((row for row, cell in enumerate(years[:TITLE_ROWS]) if is_date_word(cell)), None)
    twins = top is not None and not grid.turned and grid.rows[top].count(years[top]) > 1
    for other, cells in enumerate(grid.columns):
        named = any(map(is_date_word, cells[:TITLE_ROWS]))
        near = named or (abs(other - column) == 1 and not twins)
        if other != column and near and _are_parts(samples[other]) and not _are_codes(cells):
            beside = [
                year for year, cell in zip(years, cells, strict=True) if is_part_of_year(cell)
            ]
            if _part_letter(cells) or len(set(beside) - {""}) < 0.7 * len(beside):
                yield (column, other), False
                # Years that are blank for most rows must never pass as annual data.
                if "" in beside:
                    return
    yield (column,), False


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    filled = [cell for cell in cells if cell != ""]
    return filled[:: len(filled) // _SAMPLE + 1]


def _are_parts(sample: Sequence[Cell]) -> bool:
    return 2 * sum(map(is_part_of_year, sample)) > len(sample)


def _are_codes(cells: Sequence[Cell]) -> bool:
    """Whether small numbers are titled as values or as places, and so are no quarters."""
    return any(_IDENTIFIER.fullmatch(text_of(cell)[:40]) for cell in cells[:TITLE_ROWS])


def _part_letter(cells: Sequence[Cell]) -> str:
    """Q or M if the column is named as quarters or months."""
    names = (text_of(cell).upper() for cell in cells[:TITLE_ROWS])
    return next((name[0] for name in names if name in ("QUARTER", "QTR", "MONTH")), "")


def date_texts(grid: Grid, columns: tuple[int, ...]) -> list[str]:
    """Each row's date as text. A year that is written once holds for the parts below it."""
    if len(columns) == 1:
        return [text_of(cell) for cell in grid.columns[columns[0]]]
    texts, year, letter = [], "", _part_letter(grid.columns[columns[1]])
    for first, part in zip(*(grid.columns[column] for column in columns), strict=True):
        year = part_text(first) or year
        text = part_text(part)
        texts.append(f"{year}:{letter * text.isdigit()}{text}" if text else part_text(first))
    return texts


def has_numbers(row: Sequence[Cell], date_columns: tuple[int, ...]) -> bool:
    return any(is_number(cell) for column, cell in enumerate(row) if column not in date_columns)


def dated_rows(
    grid: Grid, columns: tuple[int, ...], texts: list[str], options: Options
) -> list[int]:
    """The rows of the table, given each row's date as text."""
    labels = [label_of(text) for text in texts]
    start = options.header or 0

    def first_with_numbers(rows: Iterable[int]) -> int | None:
        return next((r for r in rows if labels[r] and has_numbers(grid.rows[r], columns)), None)

    first = first_with_numbers(range(start, len(labels)))
    if first is None:
        raise NoDates
    last = first_with_numbers(reversed(range(first, len(labels)))) or first
    # A date that stands apart, with no numbers, belongs to a title or a footnote.
    while first > start and labels[first - 1]:
        first -= 1
    while last + 1 < len(labels) and labels[last + 1]:
        last += 1
    rows = [row for row in range(first, last + 1) if labels[row]]
    if len(rows) < 2:
        raise NoDates
    return rows


def _read(grid: Grid, columns: tuple[int, ...], options: Options) -> Axis:
    texts = date_texts(grid, columns)
    dated = dated_rows(grid, columns, texts, options)
    labels = {row: label for row in dated if (label := label_of(texts[row]))}
    for row in range(dated[0], dated[-1]):
        if row not in labels and has_numbers(grid.rows[row], columns):
            raise undated(grid, row, texts[row])
    kinds = list(map(written_frequency, labels.values()))
    rows = list(compress(dated, of_one_frequency(kinds, [texts[row] for row in dated], options)))
    dates = Dates(
        [labels[row] for row in rows],
        [texts[row] for row in rows],
        [grid.row_name(row) for row in rows],
    )
    return Axis(grid, columns, rows, periods_of(dates, options), frozenset(dated) - set(rows))


def undated(grid: Grid, row: int, text: str) -> InputError:
    fault = f"{text[:60]!r} is not a date in a known form" if text else "it has no date"
    return InputError(
        f"There are numbers in {grid.row_name(row)}, but {fault}. Correct or delete it; "
        + advise("if it lies outside the table, pass {header} or {last_row}.", "reader")
    )


def _agreed(found: list[Axis]) -> Axis:
    """One axis from all that were found, provided that they give every row the same period."""
    first = found[0]
    for other in found[1:]:
        if other.rows != first.rows or not other.periods.equals(first.periods):
            places = " and ".join(
                first.grid.column_name(axis.columns[0]) for axis in (first, other)
            )
            raise InputError(
                f"There are different dates in {places}. Name the right ones with date_column; "
                "if tables stand side by side, leave an empty column between them."
            )
    columns = dict.fromkeys(column for axis in found for column in axis.columns)
    return replace(first, columns=tuple(columns))
