"""Tables that stand side by side, each with dates of its own, as FRED's add-in writes them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from bayesvar.data.dates import frequency_name
from bayesvar.data.reading.axis import PUBLICATION, Candidate, NoDates, dated_rows, find_axis
from bayesvar.data.reading.frequencies import of_one_frequency
from bayesvar.data.reading.grid import MAX_CELLS, Cell, Grid, require_at_most, text_of
from bayesvar.data.reading.layout import Layout, find_layout
from bayesvar.data.reading.names import distinct_names, joined
from bayesvar.data.reading.numbers import is_number
from bayesvar.data.reading.options import Options
from bayesvar.data.reading.periods import check_order
from bayesvar.errors import InputError

# The add-in writes one of these below each series' code; all but the first transform it.
_FRED_UNITS = ("lin", "chg", "ch1", "pch", "pc1", "pca", "cch", "cca", "log")


def split(grid: Grid, found: list[Candidate], options: Options) -> list[Grid]:
    """The tables, or none unless each has dates and then numbers, and clearly stands alone."""
    dating = {column for columns, _ in found for column in columns}
    starts = sorted(column for column in dating if column - 1 not in dating)
    if len(starts) < 2 or any(map(_has_numbers, grid.columns[: starts[0]])):
        return []
    spans = list(pairwise([*starts, len(grid.columns)]))
    blocks = [grid.between(*span) for span in spans]
    titles, extents = set(), set()
    for block in blocks:
        own = tuple(c for c in range(len(block.columns)) if c + block.offset in dating)
        try:
            rows = dated_rows(block, own, list(map(text_of, block.columns[0])), options)
        except NoDates:
            return []
        title = text_of(block.columns[0][rows[0] - 1]) if rows[0] else ""
        if PUBLICATION.search(title):
            return []
        titles.add(re.sub(r"[\W\d_]+$", "", title).lower())
        extents.add(tuple(rows))
    spaced = not any(cell != "" for start in starts[1:] for cell in grid.columns[start - 1])
    spelt = all(certain for _, certain in found)
    # A second column of dates within one table has another title, no gap and the same rows.
    return blocks if len(titles) == 1 or spaced or (spelt and len(extents) > 1) else []


def share_dates(blocks: list[Grid]) -> bool:
    """Whether the same dates stand in every table, from its first number down."""
    columns = [block.columns[0] for block in blocks]
    top = min(
        next(row for row, cell in enumerate(cells) if re.search(r"\d", str(cell)))
        for cells in columns
    )
    return all(cells[top:] == columns[0][top:] for cells in columns)


def joint_layout(blocks: list[Grid], options: Options, notices: list[str]) -> Layout:
    """The series of all tables of one frequency, matched by date."""
    parts = _parts(blocks, options, notices)
    kinds = [frequency_name(layout.periods) for layout, _ in parts]
    kept = of_one_frequency(kinds, [next(iter(names.values())) for _, names in parts], options)
    parts = [part for part, keep in zip(parts, kept, strict=True) if keep]
    periods = parts[0][0].periods.sort_values()
    for layout, _ in parts:
        check_order(layout.periods, notices)
        periods = periods.union(layout.periods)
    require_at_most(len(periods) * sum(len(names) for _, names in parts), MAX_CELLS, "cells")
    origins = [(layout, title, name) for layout, names in parts for title, name in names.items()]
    cells: dict[int, list[Cell]] = {}
    for place, (layout, title, _) in enumerate(origins):
        padded = [*layout.series[title], ""]
        cells[place] = [padded[row] for row in layout.periods.get_indexer(periods)]
    chosen = distinct_names({place: each[2] for place, each in enumerate(origins)}, cells, options)
    notes: dict[str, dict[str, Cell]] = {}
    for name, place in chosen.items():
        layout, title, _ = origins[place]
        for label, entries in layout.notes.items():
            if title in entries:
                notes.setdefault(label, {})[name] = entries[title]
    others = [cells[place] for place in cells.keys() - chosen.values()]
    return Layout(periods, {name: cells[place] for name, place in chosen.items()}, others, notes)


def _parts(
    blocks: list[Grid], options: Options, notices: list[str]
) -> list[tuple[Layout, dict[str, str]]]:
    """Each wanted table, with the full name for each of its titles."""
    layouts, faults = [], []
    for block in blocks:
        own = replace(options, columns=())
        try:
            layouts.append((block, find_layout(find_axis(block, own), own, notices)))
        except InputError as error:
            faults.append(InputError(f"In the table from {block.column_name(0)}: " + str(error)))
    counts = Counter(title for _, layout in layouts for title in layout.series)
    parts = [
        (layout, {title: _name(block, title, counts[title] > 1) for title in layout.series})
        for block, layout in layouts
        if layout.series
    ]
    names = {name for _, titles in parts for name in titles.values()}
    if options.columns and names.issuperset(options.columns):
        return [part for part in parts if not set(part[1].values()).isdisjoint(options.columns)]
    if faults or not parts:
        raise faults[0] if faults else InputError("No named column holds numbers. Check header.")
    return parts


def _name(block: Grid, title: str, shared: bool) -> str:
    """A title such as 'value' gives way to the code or the one heading above it."""
    texts = [[text_of(cell) for cell in row] for row in block.rows[:20]]
    header = next((row for row, cells in enumerate(texts) if title in cells), 0)
    for (code, *_), (units, *_) in pairwise(texts[:header]):
        if code and units.lower() in _FRED_UNITS and title.lower() == "value":
            return code if units.lower() == "lin" else f"{code}_{units.upper()}"
    above = list(filter(None, texts[header - 1])) if header else []
    if shared and len(above) == 1:
        return above[0] if title.lower() == "value" else joined([above[0], title])
    return title


def _has_numbers(cells: Sequence[Cell]) -> bool:
    return any(map(is_number, cells))
