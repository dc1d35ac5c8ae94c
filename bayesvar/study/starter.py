"""Write a first study file for a user's data."""

import os
from collections import Counter
from pathlib import Path

import pandas as pd

from bayesvar.common.files import write_whole
from bayesvar.data.checks import span_of
from bayesvar.data.dates import frequency_name
from bayesvar.data.reading.table import read_table
from bayesvar.errors import Advice, InputError, Message
from bayesvar.model.priors.minnesota import Minnesota
from bayesvar.study.keys import Keys, checked_keys, located, options_of
from bayesvar.study.plan import FORMAT
from bayesvar.study.templating import render

_MOST_VARIABLES = 6


def write_starter(files: list[Path], path: Path, *, reading: Keys, overwrite: bool) -> None:
    """Write a commented study of `files` to `path`. `reading` holds options of `read_table`."""
    if path.exists() and any(file.exists() and path.samefile(file) for file in files):
        raise InputError(f"{path} is one of the data files. Name another with --output.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Change --output, or add --overwrite.")
    with located("--read"):
        checked_keys(reading, options_of(read_table))
    try:
        tables = {file: read_table(file, **reading) for file in files}
    except InputError as error:
        if any(isinstance(part, Advice) for part in Message(str(error)).parts):
            error.add_note("Give such an option as --read KEY=VALUE.")
        raise
    frequencies = {frequency_name(table.index) for table in tables.values()}
    if len(frequencies) > 1 and frequencies != {"monthly", "quarterly"}:
        kinds = ", ".join(f"{file} is {frequency_name(t.index)}" for file, t in tables.items())
        raise InputError(f"Only monthly and quarterly files can be mixed, but {kinds}.")

    counts = Counter(name for table in tables.values() for name in table)
    sources, columns = [], []
    for number, (file, table) in enumerate(tables.items(), start=1):
        keys = {"file": _relative(file, path.parent), **reading}
        prefix = f"file{number}_" if any(counts[name] > 1 for name in table) else ""
        if prefix:
            keys["prefix"] = prefix
        if len(frequencies) > 1 and frequency_name(table.index) == "monthly":
            keys["to_quarterly"] = "mean"
        sources.append(keys)
        columns += [_described(prefix + name, table[name].dropna()) for name in table]
    usable = [column for column in columns if column["varies"]]
    if not usable:
        raise InputError("No column of the data varies, so there is nothing to study.")

    chosen, dates = usable[:_MOST_VARIABLES], tables[files[0]].index
    content = render(
        "starter.toml",
        format=FORMAT,
        sources=sources,
        chosen=chosen,
        others=[column for column in columns if column not in chosen],
        names=[column["name"] for column in chosen],
        middle=str(dates[len(dates) // 2]),
        order=1 if frequencies == {"annual"} else 4,
        prior=Minnesota(),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path.resolve(), content.encode())
    print(f"Wrote {path}, with {len(chosen)} of the {len(columns)} columns as variables.")


def _described(name: str, values: pd.Series) -> Keys:
    facts = "no values"
    if len(values):
        facts = f"{span_of(values)}, values from {values.min():.6g} to {values.max():.6g}"
    return {
        "name": " ".join(name.split()),
        "column": name,
        "facts": facts,
        "varies": values.nunique() > 1,
        "positive": bool((values > 0).all()),
    }


def _relative(file: Path, home: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), home.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
