"""Damage files in every layout and format: each must give a table or an `InputError`, promptly.

A crash or a hang ends this script, and leaves the file that caused it in the folder it names.
"""

import argparse
import csv
import faulthandler
import gzip
import io
import itertools
import random
import shutil
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import xlwt

import bayesvar as bv

HANG_SECONDS = 60
QUARTERS = ["2001-Q3", "2001-Q4", "2002-Q1", "2002-Q2"]
DAYS = ["2001-07-01", "2001-10-01", "2002-01-01", "2002-04-01"]
KEYS = list(itertools.product(["GDP", "TAX"], ["FI", "SE"]))
LAYOUTS = {
    "plain": [["date", "a", "b"], *([date, k, 2.5] for k, date in enumerate(QUARTERS))],
    "long": [
        ["item", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"],
        *([*key, date, k, ""] for key in KEYS for k, date in enumerate(QUARTERS)),
    ],
    "panel": [
        ["geo", "year", "quarter", "a", "b"],
        *([geo, 2001, k, k / 2, -k] for geo in ("FI", "SE") for k in (1, 2, 3)),
    ],
    "wide": [["item", "geo\\TIME", *QUARTERS], *([*key, 1.5, "2 p", ":", 4] for key in KEYS)],
    "stacked": [
        *(["Title", "A", "B"], ["CDID", "AA", "BB"], ["Release date", DAYS[0], DAYS[0]]),
        *([date, k, 2.5] for k, date in enumerate([2001, 2002, *QUARTERS])),
        *([], ["2001:3-2002:2", 1, 2]),
    ],
    "outline": [
        *(["Line", "", 2001, 2001, 2002], ["Line", "", "Q3", "Q4", "Q1"]),
        *(
            [k, name, k, 2, 3]
            for k, name in enumerate(["    In", "Fees", "  A", "    Out", "All", "  Out"])
        ),
    ],
    "side by side": [
        *(["AA", "", "BB", ""], ["lin", "", "pch", ""], ["date", "value", "date", "value"]),
        *([DAYS[k], k, DAYS[k + 1], 2.5] for k in range(3)),
    ],
    "undated": [["", "a", "b"], *([k, k / 2, 7] for k in range(1, 5))],
}
CELLS = [
    *("", " ", ":", "NA", "date", "year", "value", "OBS_VALUE", "Mean", "a\\b", "Q1", "1 p", '"'),
    *(0, 1, 12, -1e308, 2001, 2001.25, 1600, 2199, 20010101, 99999999, "1e999", "(3)", "1,5"),
    *("2001-01", "1/2/03", "31/12/2001", "Jan-47", "2001:4", "0000-00-00", "é" * 90),
    *QUARTERS,
    *DAYS,
]
OPTIONS = {
    "frequency": ["annual", "quarterly", "monthly"],
    "first_period": ["2001Q3", 2001, "2199-12"],
    "key_columns": ["geo", ["item", "geo"], "a"],
    "date_column": ["date", "TIME_PERIOD", ["year", "quarter"]],
    "columns": ["a", "GDP, FI", "AA"],
    "header": [1, 2, 3, 9, 99],
    "last_row": [1, 3, 6],
    "duplicates": ["last", "number"],
    "separator": [" ", ";"],
}


def as_csv(rows: list[list], separator: str = ",") -> bytes:
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue().encode()


def binary_files() -> dict[str, bytes]:
    rows = LAYOUTS["plain"]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    matrix = np.column_stack([2001 + np.arange(8) / 4, np.arange(8)])
    variables = {"X": matrix, "names": np.array(["a"], dtype=object), "s": {"b": matrix[:, 1]}}
    old, new = xlwt.Workbook(), openpyxl.Workbook()
    page = old.add_sheet("data")
    for number, row in enumerate(rows):
        new.active.append(row)
        for column, cell in enumerate(row):
            page.write(number, column, cell)

    def hdf5(stream: io.BytesIO) -> None:
        with h5py.File(stream, "w", userblock_size=512) as file:
            file.create_dataset("X", data=matrix.T, compression="gzip")
            file["X"].attrs["MATLAB_class"] = np.bytes_("double")
        stream.seek(0)
        stream.write(b"MATLAB 7.3 MAT-file")

    writers = {
        "xls": old.save,
        "xlsx": new.save,
        "Stata": lambda stream: frame.to_stata(stream, write_index=False),
        "Parquet": frame.to_parquet,
        "MATLAB 5": lambda stream: scipy.io.savemat(stream, variables),
        "MATLAB 7": lambda stream: scipy.io.savemat(stream, variables, do_compression=True),
        "MATLAB 7.3": hdf5,
        "gzip": lambda stream: stream.write(gzip.compress(as_csv(rows), mtime=0)),
        "text": lambda stream: stream.write(as_csv(LAYOUTS["long"])),
    }
    files = {}
    for name, write in writers.items():
        write(stream := io.BytesIO())
        files[name] = stream.getvalue()
    return files


def damaged_rows(rows: list[list], chance: random.Random) -> bytes:
    rows = [list(row) for row in rows]
    for _ in range(chance.randint(0, 4)):
        row, column = chance.randrange(len(rows)), chance.randrange(6)
        match chance.randrange(8):
            case 0 if rows[1:]:
                del rows[row]
            case 1:
                rows.insert(chance.randrange(len(rows)), list(chance.choice([rows[row], []])))
            case 2:
                rows = [cells[:column] + cells[column + 1 :] for cells in rows]
            case 3:
                rows = [cells + cells[column : column + 2] for cells in rows]
            case 4:
                rows = list(map(list, itertools.zip_longest(*rows, fillvalue=""))) or [[]]
            case _:
                rows[row][column : column + 1] = [chance.choice(CELLS)]
    return as_csv(rows, chance.choice(",,;\t"))


def damaged_bytes(content: bytes, chance: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(len(data))
        data[place] = chance.choice([0, 255, 127, data[place] ^ 1, chance.randrange(256)])
    return bytes(data[: chance.randrange(len(data))] if chance.random() < 0.1 else data)


def sample(number: int, files: dict[str, bytes]) -> tuple[str, bytes, dict]:
    chance = random.Random(number)
    if number % 3:
        kind = chance.choice(list(LAYOUTS))
        names = chance.sample(list(OPTIONS), chance.choice([0, 0, 1, 1, 2]))
        options = {name: chance.choice(OPTIONS[name]) for name in names}
        usual = {"stacked": {"frequency": "quarterly"}, "undated": {"first_period": "2001Q3"}}
        return kind, damaged_rows(LAYOUTS[kind], chance), usual.get(kind, {}) | options
    kind = chance.choice(list(files))
    return kind, damaged_bytes(files[kind], chance), {}


def outcome(path: Path, options: dict) -> str:
    try:
        table = bv.read_table(path, **options)
    except bv.InputError:
        return "refused"
    assert table.index.equals(pd.period_range(table.index[0], periods=len(table)))
    assert table.columns.is_unique and all(table.columns) and (table.dtypes == "float64").all()
    assert not np.isinf(table.to_numpy()).any()
    return "read"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=30_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first sample")
    arguments = parser.parse_args()
    files, counts = binary_files(), Counter[tuple[str, str]]()
    path = Path(tempfile.mkdtemp()) / "sample"
    print(f"Working in {path.parent}", flush=True)
    faulthandler.enable()
    warnings.simplefilter("ignore")
    for number in range(arguments.first, arguments.first + arguments.samples):
        kind, content, options = sample(number, files)
        path.write_bytes(content)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            counts[kind, outcome(path, options)] += 1
        except Exception:
            counts[kind, "failed"] += 1
            print(f"Sample {number}, {kind}, {options}:\n{traceback.format_exc(limit=-2)}")
    faulthandler.cancel_dump_traceback_later()
    shutil.rmtree(path.parent)
    print(pd.Series(counts).unstack(fill_value=0).to_string())
    return int(any(result == "failed" for _, result in counts))


if __name__ == "__main__":
    sys.exit(main())
