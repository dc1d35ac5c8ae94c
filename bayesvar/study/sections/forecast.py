"""The report's sections on forecasts, with and without conditions."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.data.checks import place_of
from bayesvar.errors import message_of
from bayesvar.forecasting.forecast import forecast
from bayesvar.forecasting.future import span_of
from bayesvar.numerics.arrays import Floats
from bayesvar.plots.forecasts import plot_forecast
from bayesvar.posterior.fit import Fit
from bayesvar.study.forecasting import NO_CONDITIONS, ForecastPlan
from bayesvar.study.keys import located
from bayesvar.study.results import Results, Section, overlay, summaries
from bayesvar.study.tables import Row, Table, band, decimals_for, number

_TABULATED_STEPS = (1, 4, 8)


def forecast_section(results: Results) -> Section | None:
    study, plan = results.study, results.study.forecast
    if plan is None or results.rehearsal:
        return None
    draws = {label: _free(results, plan, fit)[0] for label, fit in results.fits.items()}
    summary, data, focus = summaries(draws), study.model.data, results.focus
    path = summary.xs((results.label, focus), level=("model", "variable"))
    end, last, decimals = path.iloc[-1], data[focus].iloc[-1], _decimals(path)
    text = (
        "What the model expects, in each variable's own units and with its trend. The bands hold "
        "future shocks and the doubt about the coefficients."
    )
    if study.model.trend != "none" and not study.model.intercept:
        text += (
            f" They take the {study.model.trend} trend as known; intercept = true in [model] "
            "adds the doubt about it."
        )
    if study.model.errors._stochastic:
        text += " The volatility goes on from its level at the end of the sample."
    if study.model.leads:
        text += " With leads, the last data already reflect shocks that have yet to strike."
    if results.may_drop_leads:
        text += " The forecasts average over having leads and not."
    if plan.exog:
        text += " The regressors' future values are taken as known."
    others = {label: f"{label} VAR" for label in draws if label != results.label}
    return Section(
        title="Forecast",
        text=text,
        finding=[
            f"From {place_of(data.index[-1])} to {place_of(path.index[-1])}, {focus} is forecast "
            f"to change by {results.in_units(end - last, decimals)}."
        ],
        draw=lambda: plot_forecast(overlay(draws), data, history=plan.history),
        caption=f"Forecasts for {span_of(data.index, np.arange(1, plan.steps + 1))}.",
        table=_table("forecasts", summary, data, {results.label: ""}, others),
    )


def scenarios_section(results: Results) -> Section | None:
    study, plan = results.study, results.study.forecast
    if plan is None or not plan.scenarios or results.rehearsal:
        return None
    fit, data, focus = results.fits[results.label], study.model.data, results.focus
    free, known = _free(results, plan, fit)
    draws = {}
    for name, conditions in plan.scenarios.items():
        with located(repr(name)):
            draws[name], caught = _paths(results, plan, fit, conditions)
        for warning in caught:
            if str(warning.message) not in known:
                warnings.warn(
                    f"Scenario “{name}”: " + message_of(warning.message), warning.category, 1
                )
    draws[NO_CONDITIONS] = free
    summary = summaries(draws).rename_axis(index={"model": "scenario"})
    paths = summary.xs(focus, level="variable")
    decimals = _decimals(paths.xs(NO_CONDITIONS))
    changes = paths.xs(free.get_index("time")[-1], level="time") - data[focus].iloc[-1]
    stated = ", and ".join(
        f"{results.in_units(row, decimals)} under “{name}”"
        for name, row in changes.drop(NO_CONDITIONS).iterrows()
    )
    fixed = " ".join(
        f"“{name}” fixes {_fixed_in_words(conditions, data.index)}."
        for name, conditions in plan.scenarios.items()
    )
    titles = {name: f", {name}" for name in plan.scenarios}
    return Section(
        title="Scenarios",
        text=(
            f"{fixed} A scenario shows what else to expect if that comes true, whichever shocks "
            "bring it about. It is not the effect of a policy: for that, see the responses."
        ),
        finding=[f"That change in {focus} is {stated}."],
        draw=lambda: plot_forecast(draws, data, history=plan.history),
        caption=f"Forecasts under conditions. The bands are those of “{next(iter(draws))}”.",
        table=_table("scenarios", summary, data, titles, {NO_CONDITIONS: NO_CONDITIONS}),
    )


def _free(results: Results, plan: ForecastPlan, fit: Fit) -> tuple[xr.DataArray, set[str]]:
    """The forecast without conditions, which both sections show, and the warnings that it gave."""

    def compute() -> tuple[xr.DataArray, set[str]]:
        draws, caught = _paths(results, plan, fit, None)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        return draws, {str(warning.message) for warning in caught}

    return results.once(("forecast", fit), compute)


def _paths(
    results: Results, plan: ForecastPlan, fit: Fit, conditions: dict[str, Floats] | None
) -> tuple[xr.DataArray, list[warnings.WarningMessage]]:
    """A path for each of `plan.draws` evenly spaced draws in a chain, and the warnings."""
    sampling = results.study.sampling
    with warnings.catch_warnings(record=True) as caught:
        draws = forecast(
            fit,
            plan.steps,
            draws=plan.draws,
            conditions=conditions,
            exog=plan.exog or None,
            cores=sampling.get("cores"),
            random_seed=sampling["random_seed"],
        )
    return draws, caught


def _fixed_in_words(conditions: dict[str, Floats], dates: pd.Index) -> str:
    return " and ".join(
        f"{name} for {span_of(dates, np.flatnonzero(~np.isnan(path)) + 1)}"
        for name, path in conditions.items()
    )


def _decimals(path: pd.DataFrame) -> int:
    """A level may be far larger than the doubt about it, which is what the digits should show."""
    return decimals_for(path["upper_90"] - path["lower_90"])


def _table(
    subject: str,
    summary: pd.DataFrame,
    data: pd.DataFrame,
    banded: dict[str, str],
    others: dict[str, str],
) -> Table:
    """Medians and bands for `banded`, whose titles follow the variable's; medians for `others`."""
    times = summary.index.unique("time")
    shown = times[[step - 1 for step in _TABULATED_STEPS if step < len(times)] + [-1]]
    rows = []
    for name in data:
        paths = summary.xs(name, level="variable")
        decimals = _decimals(paths)
        medians = {
            label: [number(paths.loc[(label, time), "median"], decimals) for time in shown]
            for label in (*banded, *others)
        }
        last = number(data[name].iloc[-1], decimals)
        for label, title in banded.items():
            cells = [paths.loc[label, time] for time in shown]
            bands = [
                "fixed" if cell.lower_90 == cell.upper_90 else band(cell, 90, decimals)
                for cell in cells
            ]
            rows += [Row([name + title, last, *medians[label]]), Row(["", "", *bands], minor=True)]
        rows += [Row([title, "", *medians[label]], minor=True) for label, title in others.items()]
    caption = f"The last data, and the {subject} after them: medians and 90% bands."
    return Table(caption, ["Variable", *map(place_of, (data.index[-1], *shown))], rows, summary)
