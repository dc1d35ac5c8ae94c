"""The report's section on the historical decomposition."""

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.common.arguments import positions_of
from bayesvar.data.checks import place_of
from bayesvar.errors import InputError
from bayesvar.plots.history import plot_historical_decomposition
from bayesvar.structural.history import historical_decomposition
from bayesvar.study.results import Results, Section
from bayesvar.study.tables import Row, Table, decimals_for, number

_TABULATED_DATES = 6
_QUANTILES = {"median": 0.5, "lower_90": 0.05, "upper_90": 0.95}


def history_section(results: Results) -> Section:
    keys = results.study.sections.get("historical_decomposition", {}).copy()
    names = results.study.model.names
    positions = positions_of(keys.pop("variables", results.focus), names, argument="variables")
    if not positions:
        raise InputError("variables is empty. Name at least one, or remove the key.")
    chosen = [names[position] for position in positions]
    means, summaries = [], {}
    # One variable at a time, so that only its draws are held.
    for name in chosen:
        parts = historical_decomposition(results.shocks[results.label], variable=name, **keys)
        means.append(parts.mean(["chain", "draw"]))
        columns = {"mean": means[-1].to_series()}
        quantiles = parts.quantile(list(_QUANTILES.values()), ["chain", "draw"], skipna=False)
        columns |= {title: q.to_series() for title, q in zip(_QUANTILES, quantiles, strict=True)}
        summaries[name] = pd.DataFrame(columns)
    model, more = results.study.model, ""
    if model.leads:
        more += " “After sample” is the anticipation of those later than the last."
    if results.may_drop_leads:
        more += (
            f" It also holds the shocks of the final {results.periods(model.leads)}, so it is not "
            "zero even without leads."
        )
    if model.exog.size:
        more += " “Regressors” is the effect of their departures from their means."
    return Section(
        title="Historical decomposition",
        text=(
            "What each shock contributed to the data, date by date. “Before sample” is the "
            "lingering effect of shocks earlier than the first that can be measured."
            f"{more} With the trend, the parts add up to the data exactly."
        ),
        draw=lambda: plot_historical_decomposition(xr.concat(means, "variable")),
        caption=f"The parts of {', '.join(chosen)} around the trend: posterior means.",
        table=_table(means[0], pd.concat(summaries, names=["variable"])),
    )


def _table(means: xr.DataArray, values: pd.DataFrame) -> Table:
    spaced = np.unique(np.linspace(0, means.sizes["time"] - 1, _TABULATED_DATES).round())
    shown = means.isel(time=spaced.astype(int)).to_pandas()
    decimals = decimals_for(shown.iloc[:, :-1].stack())
    lines = [*shown.items(), ("data", shown.sum(axis=1))]
    rows = [Row([part, *(number(value, decimals) for value in line)]) for part, line in lines]
    caption = f"The parts of {means['variable'].item()} at a few dates: posterior means."
    return Table(caption, ["Part", *map(place_of, shown.index)], rows, values)
