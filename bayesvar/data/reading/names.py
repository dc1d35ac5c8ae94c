"""Name series by their keys or by the headings of an outline, and keep the names distinct."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayesvar.common.arguments import positions_of
from bayesvar.data.reading.grid import Cell, text_of
from bayesvar.data.reading.numbers import number_of
from bayesvar.data.reading.options import Options
from bayesvar.errors import InputError, advise

_CODE = re.compile(r"[A-Z0-9_]+")


def numbered(entries: Iterable[Hashable]) -> list[int]:
    """0 for each entry that equals the first, 1 for the next that differs, and so on."""
    seen: dict[Hashable, int] = {}
    return [seen.setdefault(entry, len(seen)) for entry in entries]


def telling_keys(keys: Mapping[int, Sequence[str]]) -> list[int]:
    """The keys that tell series apart, less those that only spell out the keys before them.

    Short codes say little one by one, so a run of them is kept whole.
    """
    chosen: list[int] = []
    groups = [0] * len(next(iter(keys.values()), ()))
    only_codes = True
    for place, entries in keys.items():
        if len(distinct := set(entries)) > 1:
            finer = numbered(zip(groups, entries, strict=True))
            codes = only_codes and all(map(_CODE.fullmatch, distinct))
            if codes or finer != groups:
                chosen.append(place)
                groups, only_codes = finer, codes
    return chosen


def joined(entries: Iterable[str]) -> str:
    return ", ".join(filter(None, entries))


def outline_names(titles: Sequence[Cell], cells: Mapping[int, Sequence[Cell]]) -> dict[int, str]:
    """The names of `cells`. One that is repeated takes its heading's: 'Exports: Goods'."""
    names = {line: text_of(titles[line]) for line in cells}
    counts = Counter(names.values())
    if len(counts) == len(names):
        return names
    indents = {
        line: len(title) - len(title.lstrip())
        for line, title in enumerate(map(str, titles))
        if title
    }
    totals = _totals(indents, cells)
    headings: list[tuple[int, str]] = []
    for line, indent in indents.items():
        while headings and (line in totals or headings[-1][0] >= indent):
            headings.pop()
        if headings and line in names and counts[names[line]] > 1:
            names[line] = f"{headings[-1][1]}: {names[line]}"
        headings.append((indent, names.get(line, text_of(titles[line]))))
    return names


def _totals(indents: dict[int, int], cells: Mapping[int, Sequence[Cell]]) -> set[int]:
    """Lines that are set in as the BEA sets a total: further than the parts below it."""
    lines = [line for line in indents if line >= min(cells)]
    depths = [indents[line] for line in lines]
    margin = min(depths)
    step = min((after - before for before, after in pairwise(depths) if after > before), default=0)
    totals = set()
    for place, depth in enumerate(depths[1:], 1):
        jump, like_first = depth - depths[place - 1], depth == depths[0] > margin
        alone = depths[place + 1 : place + 2] in ([], [margin])
        if (like_first and jump > step) or (alone and jump > 0 and (like_first or jump > step)):
            totals.add(lines[place])
        elif like_first and alone and lines[place] in cells:
            # It could as well be the last part of the heading above, so the numbers decide.
            below = (line for line in lines[place + 1 : place + 100] if indents[line] == margin)
            if _adds_up(cells[lines[place]], [cells[line] for line in below if line in cells]):
                totals.add(lines[place])
    return totals


def _adds_up(total: Sequence[Cell], parts: list[Sequence[Cell]]) -> bool:
    """Whether the first few `parts` sum to `total`, but for rounding."""
    rows = [[number_of(cell, ".") for cell in cells[-8:]] for cells in (total, *parts)]
    values = np.nan_to_num(np.array(rows, dtype=float)).clip(-1e300, 1e300)
    gaps = np.abs(values[1:].cumsum(axis=0) - values[0]).max(axis=1)
    return bool((gaps < 0.002 * np.abs(values[0]).max()).any())


def distinct_names(
    names: Mapping[int, str], cells: Mapping[int, list[Cell]], options: Options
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
            copies = {f"{name}_{count}": column for count, column in enumerate(columns, 1)}
            if taken := copies.keys() & groups.keys():
                raise InputError(f"{name!r} cannot be numbered: {min(taken)!r} exists. Rename it.")
            chosen |= copies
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
