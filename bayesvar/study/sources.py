"""The [[data]] tables of a study: its files, and their columns by name."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayesvar.common.arguments import one_of, position_of
from bayesvar.data import datasets
from bayesvar.data.reading.table import read_table
from bayesvar.data.transforms import to_quarterly
from bayesvar.errors import InputError
from bayesvar.study.keys import Keys, checked_keys, options_of, text

_QUARTERLY_METHODS = ("mean", "sum", "first", "last")
_DATASETS = {"us_macro": datasets.us_macro}


@dataclass(frozen=True, eq=False)
class Source:
    """A table of data. `label` is as the study names it; a built-in data set has no `path`."""

    label: str
    path: Path | None
    checksum: str
    table: pd.DataFrame
    to_quarterly: str | None


def read_source(entry: Keys, home: Path) -> Source:
    """Read one [[data]] table. A relative path starts from the folder `home`."""
    reading = options_of(read_table)
    keys = checked_keys(entry, ["file", "dataset", "prefix", "to_quarterly", *reading])
    if ("file" in keys) == ("dataset" in keys):
        raise InputError('give either file, as in file = "data.csv", or dataset.')
    if "file" in keys:
        label = text(keys["file"], "file")
        path = home / Path(label).expanduser()
        if not path.is_file():
            raise InputError(
                f"there is no file {path.absolute()}. Paths start from the study file's folder."
            )
        table = read_table(path, **{key: keys[key] for key in reading if key in keys})
        with path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
    else:
        checked_keys(keys, ["dataset", "prefix"])
        label, path, checksum = one_of(keys["dataset"], _DATASETS, "dataset"), None, ""
        table = _DATASETS[label]()
    if "prefix" in keys:
        table = table.add_prefix(text(keys["prefix"], "prefix"))
    if "to_quarterly" in keys:
        one_of(keys["to_quarterly"], _QUARTERLY_METHODS, "to_quarterly")
    return Source(label, path, checksum, table, keys.get("to_quarterly"))


def column_of(sources: list[Source], name: str, key: str) -> pd.Series:
    """The column that the key `key` names, from the one source that has it."""
    known = dict.fromkeys(column for source in sources for column in source.table)
    position_of(name, known, argument=key)
    source, *others = (source for source in sources if name in source.table)
    if others:
        raise InputError(
            f"{key}: both {source.label} and {others[0].label} have a column {name!r}. "
            'Give one of them a prefix in its [[data]] table, such as prefix = "old_".'
        )
    column = source.table[name]
    return column if source.to_quarterly is None else to_quarterly(column, how=source.to_quarterly)
