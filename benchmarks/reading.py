"""The CPU time of `read_table` on usual files and on files with ten times as many cells."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvar as bv

SHAPES = {"usual": (280, 20), "10x rows": (2800, 20), "10x series": (280, 200)}
WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "CSV": lambda table, path: table.to_csv(path),
    "CSV, decimal comma": lambda table, path: table.to_csv(path, sep=";", decimal=","),
    "CSV, time across": lambda table, path: table.T.to_csv(path),
    "xlsx": lambda table, path: table.to_excel(path, engine="openpyxl"),
    "Stata": lambda table, path: table.to_stata(path, convert_dates={"date": "tm"}),
    "Parquet": lambda table, path: table.to_parquet(path),
}


def monthly_table(rows: int, series: int) -> pd.DataFrame:
    values = np.random.default_rng(0).uniform(0, 5000, (rows, series)).round(4)
    dates = pd.date_range("1790-01-01", periods=rows, freq="MS", name="date")
    return pd.DataFrame(values, index=dates).add_prefix("series")


def long_table(rows: int, series: int) -> pd.DataFrame:
    """As Eurostat gives it: a row for each month of each item and place."""
    table = monthly_table(rows, series).stack()
    numbers = table.index.codes[1]
    return pd.DataFrame(
        {
            "DATAFLOW": "MADE:UP(1.0)",
            "LAST UPDATE": "01/02/20 23:00:00",
            "freq": "M",
            "item": [f"B{number % 4}" for number in numbers],
            "geo": [f"G{number // 4}" for number in numbers],
            "TIME_PERIOD": table.index.get_level_values("date").strftime("%Y-%m"),
            "OBS_VALUE": table.to_numpy(),
            "OBS_FLAG": "",
        }
    )


def cpu_seconds(path: Path) -> float:
    began = time.process_time()
    bv.read_table(path)
    return time.process_time() - began


def ratios(name: str, paths: list[Path]) -> float:
    """Print the times, and return the larger ratio."""
    usual, long, wide = np.min([list(map(cpu_seconds, paths)) for _ in range(5)], axis=0)
    print(f"{name:20}{1000 * usual:7.0f} ms{long / usual:11.1f}x{wide / usual:11.1f}x")
    return max(long, wide) / usual


def main() -> int:
    missed = False
    print(f"{'format':20}{'usual':>10}{'10x rows':>12}{'10x series':>12}")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in SHAPES]
        for name, write in WRITERS.items():
            for path, shape in zip(paths, SHAPES.values(), strict=True):
                write(monthly_table(*shape), path)
            missed |= ratios(name, paths) > 10
        for path, shape in zip(paths, SHAPES.values(), strict=True):
            long_table(*shape).to_csv(path, index=False)
        missed |= ratios("CSV, long", paths) > 12
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
