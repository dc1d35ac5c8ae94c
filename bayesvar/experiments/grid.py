"""Expand a grid into its cells."""

import hashlib
import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesvar.common.arguments import quoted
from bayesvar.errors import InputError

Grid = Mapping[str, Any] | Sequence[Mapping[str, Any]]
# The results use these for their own index levels and columns.
_RESERVED = ("replication", "outcome", "level", "error", "traceback", "warning")


@dataclass(frozen=True, eq=False)
class Cell:
    """One combination: the `arguments` that a replication gets and their `labels` in tables."""

    labels: dict[str, Any]
    arguments: dict[str, Any]

    @cached_property
    def key(self) -> str:
        """The labels as text, whatever the order of the grid."""
        return json.dumps({name: _canonical(x) for name, x in self.labels.items()}, sort_keys=True)

    def entropy(self, random_seed: int) -> int:
        """The root of this cell's random streams, which no other cell affects."""
        return int.from_bytes(hashlib.sha256(f"{random_seed} {self.key}".encode()).digest())


def cells_of(grid: Grid | None) -> list[Cell]:
    """Every combination of a grid's values; for a list of grids, those of each in turn."""
    parts = [{}] if grid is None else [grid] if isinstance(grid, Mapping) else grid
    if (
        not isinstance(parts, Sequence)
        or not parts
        or not all(isinstance(p, Mapping) for p in parts)
    ):
        raise InputError(f"grid must be a dict such as {{'periods': [200, 2000]}}, not {grid!r}.")
    names = list(parts[0])
    for name in names:
        if not isinstance(name, str) or name in _RESERVED:
            raise InputError(f"grid cannot have the key {name!r}. Use another name for it.")
    cells: dict[str, Cell] = {}
    for part in parts:
        if set(part) != set(names):
            raise InputError(
                f"Each grid needs the same keys, not {quoted(names)} and {quoted(part)}."
            )
        for choice in itertools.product(*(_options(name, part[name]) for name in names)):
            cell = Cell(
                labels={name: label for name, (label, _) in zip(names, choice, strict=True)},
                arguments={name: value for name, (_, value) in zip(names, choice, strict=True)},
            )
            if cells.setdefault(cell.key, cell) is not cell:
                raise InputError(f"grid has {cell.labels} twice. List each combination once.")
    return list(cells.values())


def _options(name: str, values: Any) -> list[tuple[Any, Any]]:
    """The (label, value) pairs along one axis."""
    is_table = getattr(values, "ndim", 1) != 1
    if isinstance(values, Mapping):
        pairs = list(values.items())
    elif isinstance(values, Iterable) and not isinstance(values, str) and not is_table:
        pairs = [(value, value) for value in values]
    else:
        pairs = [(values, values)]
    if not pairs:
        raise InputError(f"grid[{name!r}] is empty. Give it at least one value.")
    return [(_label(name, label), value) for label, value in pairs]


def _label(name: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | float):
        return value
    if value is None:
        return "None"
    if isinstance(value, tuple | list):
        return str(tuple(_label(name, item) for item in value))
    raise InputError(
        f"grid[{name!r}] holds a {type(value).__name__}, which cannot label a table. "
        f"Name each value: {{{name!r}: {{'first': ..., 'second': ...}}}}."
    )


def _canonical(label: Any) -> Any:
    """2 and 2.0 are one label, as they are in a table."""
    return int(label) if isinstance(label, int | float) and label % 1 == 0 else label
