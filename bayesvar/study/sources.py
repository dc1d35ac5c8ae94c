"""The [[data]] tables of a study: its files, and their columns by name."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayesvar.common.arguments import one_of, position_of
from bayesvar.data import datasets
from bayesvar.data.fred import checked_codes, copy_path, series_table
from bayesvar.data.reading.table import read_table
from bayesvar.data.transforms import QUARTERLY_METHODS, to_quarterly
from bayesvar.errors import InputError
from bayesvar.study.keys import Keys, checked_keys, options_of, text

_DATASETS = {"us_macro": datasets.us_macro}
_ORIGINS = ("file", "dataset", "fred")
_FRED_FOLDER = "fred"


@dataclass(frozen=True, eq=False)
class Source:
    """A table of data. `label` is as the study names it; a built-in data set has no `path`."""

    label: str
    path: Path | None
    checksum: str
    table: pd.DataFrame
    to_quarterly: str | None


def read_sources(entry: Keys, home: Path) -> list[Source]:
    """Read one [[data]] table, which gives a source for each of FRED's codes, or else one."""
    keys = checked_keys(entry, [*_ORIGINS, "prefix", "to_quarterly", *options_of(read_table)])
    if sum(origin in keys for origin in _ORIGINS) != 1:
        raise InputError('give either file, as in file = "data.csv", or dataset, or fred.')
    if "to_quarterly" in keys:
        one_of(keys["to_quarterly"], QUARTERLY_METHODS, "to_quarterly")
    if "file" in keys:
        return [read_file(keys, home)]
    if "dataset" in keys:
        checked_keys(keys, ["dataset", "prefix"])
        label = one_of(keys["dataset"], _DATASETS, "dataset")
        return [_source(keys, label, None, _DATASETS[label]())]
    checked_keys(keys, ["fred", "prefix", "to_quarterly"])
    folder = home / _FRED_FOLDER
    return [
        _source(keys, f"{code} from FRED", copy_path(code, folder), series_table(code, folder))
        for code in checked_codes(keys["fred"], "fred")
    ]


def read_file(keys: Keys, home: Path) -> Source:
    """Read the `file` of checked keys. A relative path starts from the folder `home`."""
    label = text(keys["file"], "file")
    path = home / Path(label).expanduser()
    if not path.is_file():
        raise InputError(
            f"there is no file {path.absolute()}. Paths start from the study file's folder."
        )
    table = read_table(path, **{key: keys[key] for key in options_of(read_table) if key in keys})
    return _source(keys, label, path, table)


def _source(keys: Keys, label: str, path: Path | None, table: pd.DataFrame) -> Source:
    checksum = hashlib.sha256(path.read_bytes()).hexdigest() if path else ""
    if "prefix" in keys:
        table = table.add_prefix(text(keys["prefix"], "prefix"))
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
