"""The report's sections that set local projections beside the VAR."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.common.printing import pvalue_text
from bayesvar.errors import InputError
from bayesvar.plots.structural import plot_irf, plot_multiplier
from bayesvar.projections import estimators
from bayesvar.structural.responses import irf
from bayesvar.structural.shocks import Shocks
from bayesvar.study.projections import ProjectionPlan, read_projections
from bayesvar.study.results import Results, Section
from bayesvar.study.sections.multiplier import multiplier_of
from bayesvar.study.sections.paths import kind_of_response, responses_of
from bayesvar.study.tables import Row, Table, band, decimals_for, number

_BANDS = (
    "Bands are 90% confidence bands from Newey-West errors, widened where the rows or the large "
    "shocks are few."
)
_WEAK = (
    " They are Anderson-Rubin bands, which hold under a weak instrument and may be unbounded. An "
    "effective F below 10 marks a weak one."
)


def projections_section(results: Results, by_state: bool = False) -> Section | None:
    if (plan := _plan(results, by_state)) is None:
        return None
    keys = results.study.sections.get("responses", {})
    table = estimators.irf(
        results.study.model.data,
        shock=plan.shock,
        instrument=plan.instruments or None,
        state=plan.state if by_state else None,
        cumulative=keys.get("cumulative", False),
        **plan.options,
    )
    sizing = {key: keys[key] for key in ("size", "size_of") if key in keys}
    impact = irf(results.shocks[results.label], shock=results.shock, horizons=[0], **sizing)
    size = float(impact.sel(response=plan.shock).median())
    if size == 0:
        raise InputError(
            f"the {results.shock!r} shock does not move {plan.shock!r} on impact, so the "
            "projections cannot be put on its scale. Name another variable with shock."
        )
    last = table.index.unique("horizon").max()
    draws = {
        label: each.sel(horizon=slice(last)).assign_attrs(size=size, size_of=plan.shock)
        for label, each in _draws(results, by_state, responses_of).items()
    }

    scaled, horizons = _scaled(table, size), _tabulated(results, table)
    rows = []
    for name in results.study.model.names:
        own = scaled.xs(name, level="response")
        decimals = decimals_for(own["estimate"])
        paths = own.groupby(level="state") if by_state else [(None, own)]
        for state, path in paths:
            at = (path.droplevel("state") if by_state else path).loc[horizons]
            title = f"{name}, state {state}" if by_state else name
            rows.append(Row([title, *(number(value, decimals) for value in at["estimate"])]))
            rows.append(Row(["", *(_band(row, decimals) for _, row in at.iterrows())], minor=True))
        if by_state:
            rows.append(Row(["p, equal", *map(_pvalue, at["pvalue_equal"])], minor=True))
        for label, each in draws.items():
            medians = each.sel(response=name, horizon=horizons).median(("chain", "draw"))
            rows.append(Row([label, *(number(m, decimals) for m in medians.values)], minor=True))
    subject = f"{kind_of_response(results).capitalize()}s by local projection"
    return Section(
        title="Projections by state" if by_state else "Local projections",
        text=(
            f"{_method(results, plan, by_state)} The shock is scaled to move {plan.shock} by "
            f"{number(size, decimals_for(pd.Series([size])))} on impact, as in the median of the "
            f"{results.label.lower()} VAR. {_BANDS}{_WEAK * bool(plan.instruments)}"
        ),
        draw=lambda: plot_irf(
            {**draws, "Projections": table} if draws else {"Projections": scaled}
        ),
        caption=f"{subject}, {'in each state' if by_state else 'beside those of the VAR'}.",
        table=Table(
            f"{subject}: estimates and 90% bands.", ["Variable", *map(str, horizons)], rows, scaled
        ),
    )


def projected_multiplier_section(results: Results, by_state: bool = False) -> Section | None:
    study = results.study
    asked = study.sections.get("multiplier", {})
    # The projections follow the identified shock, so a regressor's multiplier is another thing.
    if "spending" not in asked or "regressor" in asked:
        return None
    if (plan := _plan(results, by_state)) is None:
        return None
    keys = multiplier_of(results, results.shocks[results.label]).attrs
    spending, output = keys["spending"], keys["output"]
    table = estimators.multiplier(
        study.model.data,
        differenced=dict(zip((spending, output), keys["differenced"], strict=True)),
        instrument=plan.instruments or plan.shock,
        state=plan.state if by_state else None,
        **{key: keys[key] for key in ("spending", "output", "ratio", "rate")},
        **plan.options,
    )
    horizons = _tabulated(results, table)
    last = table.index.unique("horizon").max()
    draws = {
        label: each.sel(horizon=slice(last))
        for label, each in _draws(results, by_state, multiplier_of).items()
    }

    rows = []
    for place, row in table.loc[horizons].iterrows():
        cells = [*map(str, place if by_state else [place]), number(row["estimate"])]
        cells += [number(row["se"]), _band(row), _strength(row["effective_f"])]
        cells += [f"{row['rows']:.0f}", *([_pvalue(row["pvalue_equal"])] if by_state else [])]
        cells += [number(float(each.sel(horizon=place).median())) for each in draws.values()]
        rows.append(Row(cells))
    header = ["Horizon", *["State"] * by_state, "Estimate", "s.e.", "90% band", "Effective F"]
    header += ["Rows", *["p, equal"] * by_state, *draws]

    headline = min(study.horizons.headline, last)
    at = table.loc[[headline]]
    stated = [
        f"{number(row['estimate'])} {_band(row)}" + (f" in state {place[1]}" if by_state else "")
        for place, row in at.iterrows()
    ]
    finding = (
        f"{'By state, they give' if by_state else 'Local projections give a multiplier of'} "
        f"{' and '.join(stated)} after {results.periods(headline)}"
    )
    if by_state:
        finding += f"; the p-value of no difference is {_pvalue(at['pvalue_equal'].iloc[0])}."
    else:
        finding += ", with a 90% confidence band."
    return Section(
        title="Multiplier by state" if by_state else "Multiplier by projection",
        text=(
            f"The sum of {output} over horizons 0 to h is regressed on that of {spending}, with "
            f"{_names(plan.instruments or [plan.shock])} as the instrument. The controls are those "
            "of the other projections, and the ratio and discounting are the VAR's. "
            f"{_BANDS}{_WEAK}"
        ),
        finding=[finding],
        draw=lambda: plot_multiplier({**draws, "Projections": table}),
        caption=f"The multiplier of {spending} on {output} by local projection.",
        table=Table("The multiplier by local projection.", header, rows, table),
    )


def _plan(results: Results, by_state: bool) -> ProjectionPlan | None:
    keys = results.study.sections.get("projections")
    if keys is None or (by_state and "state" not in keys):
        return None
    return results.once("projections", lambda: read_projections(results.study, results.shock))


def _draws(
    results: Results, by_state: bool, compute: Callable[[Results, Shocks], xr.DataArray]
) -> dict[str, xr.DataArray]:
    """The VARs have no states, so they stand only beside the projections that have none."""
    shocks = {} if by_state else results.shocks
    return {f"{label} VAR": compute(results, each) for label, each in shocks.items()}


def _method(results: Results, plan: ProjectionPlan, by_state: bool) -> str:
    if by_state and plan.state is not None:
        return (
            "The same projections, with every coefficient free to differ by state. The state at "
            f"the shock's date t is: {plan.state.attrs['formula']}. The p-values test that the "
            "states have the same response."
        )
    options, model = plan.options, results.study.model
    controls = [f"{options['lags']} lags of every variable"]
    controls += [f"the current {_names(plan.before)}"] * bool(plan.before)
    controls += ["the regressors"] * bool(model.exog.size)
    trend = "a constant" if options["trend"] == "constant" else f"a {options['trend']} trend"
    instrumented = f", with {_names(plan.instruments)} as the instrument" * bool(plan.instruments)
    unforeseen = " They take the shock to be unforeseen, as a causal VAR does." * bool(model.leads)
    return (
        f"Each variable, h periods on, is regressed on {plan.shock}{instrumented} (Jordà 2005). "
        f"The controls are {', '.join(controls)} and {trend}.{unforeseen}"
    )


def _names(series: Sequence[str | pd.Series]) -> str:
    return " and ".join(
        one if isinstance(one, str) else one.attrs.get("formula", str(one.name)) for one in series
    )


def _scaled(table: pd.DataFrame, size: float) -> pd.DataFrame:
    """The responses to a shock of `size`, whose sign may turn the bands over."""
    scaled = table.assign(estimate=size * table["estimate"], se=abs(size) * table["se"])
    for level in (68, 90):
        ends = [f"lower_{level}", f"upper_{level}"]
        scaled[ends] = np.sort(size * table[ends].to_numpy())
    return scaled


def _tabulated(results: Results, table: pd.DataFrame) -> list[int]:
    last = int(table.index.unique("horizon").max())
    return sorted({min(horizon, last) for horizon in results.study.horizons.from_impact})


def _band(row: pd.Series, decimals: int = 2) -> str:
    if math.isinf(row["lower_90"]) or math.isinf(row["upper_90"]):
        return "[unbounded]"
    return "[empty]" if math.isnan(row["lower_90"]) else band(row, 90, decimals)


def _strength(value: float) -> str:
    return "exact" if math.isinf(value) else number(value, 1)


def _pvalue(value: float) -> str:
    return "–" if math.isnan(value) else pvalue_text(value)
