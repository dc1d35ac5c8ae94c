"""The report's sections on multipliers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.common.arguments import position_of
from bayesvar.errors import DataWarning, InputError
from bayesvar.plots.histograms import plot_multiplier_histograms
from bayesvar.plots.structural import plot_multiplier
from bayesvar.structural.multipliers import multiplier
from bayesvar.structural.shocks import Shocks
from bayesvar.study.keys import Keys, checked_keys
from bayesvar.study.results import Results, Section, overlay, probability, summaries
from bayesvar.study.sections.paths import by_horizon
from bayesvar.study.tables import Row, Table, band, number
from bayesvar.study.variables import Variable

# Outside this range, mean output over spending suggests that the two are in different units,
# or are index numbers with one base year.
_USUAL_RATIOS = (1.5, 200)
_KINDS = {"present-value": "Present value", "anticipation": "Due to anticipation", "peak": "Peak"}
_MOST_HISTOGRAMS = 9


def multiplier_section(results: Results) -> Section | None:
    if "multiplier" not in results.study.sections:
        return None
    horizons, draws = results.study.horizons, _multipliers(results)
    keys = draws[results.label].attrs
    spending, output = keys["spending"], keys["output"]
    summary = _summary(results)

    own, *others = draws
    at = summary.xs(horizons.headline, level="horizon")
    headline = draws[own].sel(horizon=horizons.headline)
    doubtful = at.loc[own, "lower_90"] <= 0 <= at.loc[own, "upper_90"]
    doubt = ", so even its sign is uncertain" if doubtful else ""
    finding = [
        f"The multiplier is {number(at.loc[own, 'median'])} after "
        f"{results.periods(horizons.headline)}, with a 90% band of {band(at.loc[own])}{doubt}.",
        f"That is the change in {output} for each extra unit of {spending} that comes "
        f"from the {results.shock} shock.",
        f"The probability that it is above zero is {probability(headline > 0)}, "
        f"and above one, {probability(headline > 1)}."
        if headline.notnull().all()
        else f"It is not defined, since the summed response of {spending} is zero.",
        *(
            f"A causal VAR, which leaves out anticipation, gives "
            f"{number(at.loc[label, 'median'])} {band(at.loc[label])}."
            for label in others
        ),
    ]
    if results.study.variables[spending].log and results.study.variables[output].log:
        finding.append(f"It takes {output} to be {keys['ratio']:.3g} times {spending} on average.")
    rate = keys["rate"]
    discounting = f"discounted at {100 * rate:g}% a period" if rate else "not discounted"
    conversion = f"It is multiplied by {keys['ratio']:.4g} to put both in the same money."
    if results.study.variables[spending].trend_of:
        conversion = "Both are in percent of trend output (Gordon and Krenn 2010)."
    return Section(
        title="Multiplier",
        text=(
            f"The summed response of {output} over that of {spending}, from horizon "
            f"{number(horizons.first, 0)} onward and {discounting}. {conversion}"
        ),
        finding=finding,
        draw=lambda: plot_multiplier(overlay(draws)),
        caption=f"The multiplier of {spending} on {output}, by horizon.",
        table=multiplier_table(results, summary, "The multiplier."),
    )


def histogram_section(results: Results) -> Section | None:
    if "multiplier" not in results.study.sections:
        return None
    draws = _multipliers(results)
    defined = [
        horizon
        for horizon in results.study.horizons.from_impact
        if all(np.isfinite(each.sel(horizon=horizon)).all() for each in draws.values())
    ]
    if not defined:
        return None
    shown = defined[:_MOST_HISTOGRAMS]
    return Section(
        title="Is the multiplier above one?",
        text=(
            "Above one, output rises by more than the spending itself. P(> 1) is the posterior "
            f"probability of that in the {results.label.lower()} VAR."
        ),
        draw=lambda: plot_multiplier_histograms(overlay(draws), horizons=shown),
        caption="The posterior of the multiplier, by horizon.",
    )


def kinds_section(results: Results) -> Section | None:
    if "multiplier" not in results.study.sections:
        return None
    study, own = results.study, results.label
    anticipated = study.model.leads and study.horizons.first
    kinds = [kind for kind in _KINDS if anticipated or kind != "anticipation"]
    draws = {kind: _multipliers(results, kind) for kind in kinds}
    tables = {kind: _summary(results, kind) for kind in kinds}
    summary = pd.concat(tables, names=["kind"]).reorder_levels(["model", "horizon", "kind"])
    titled = summary.rename(_KINDS, level="kind")
    subject = "Kinds of multiplier by horizon"
    table = by_horizon(subject, titled, study.horizons.from_impact, 2, "Multiplier")
    anticipation = (
        " The part due to anticipation is what output before the shock adds to the present-value "
        "multiplier."
    )
    if results.may_drop_leads:
        anticipation += " It is exactly zero in the draws without leads."
    return Section(
        title="Peak and anticipation" if anticipated else "Peak multiplier",
        text=(
            "The peak multiplier is the largest response of output so far, over the response of "
            "spending on impact. It ignores later spending and is not discounted."
            f"{anticipation if anticipated else ''}"
        ),
        draw=lambda: plot_multiplier({_KINDS[kind]: draws[kind][own] for kind in kinds}),
        caption=f"Kinds of multiplier in the {own.lower()} VAR.",
        table=replace(table, values=summary),
    )


def _multipliers(results: Results, kind: str = "present-value") -> dict[str, xr.DataArray]:
    def compute() -> dict[str, xr.DataArray]:
        return results.each(lambda shocks: multiplier_of(results, shocks, kind))

    return results.once(("multipliers", kind), compute)


def _summary(results: Results, kind: str = "present-value") -> pd.DataFrame:
    draws = _multipliers(results, kind)
    return results.once(("summary of multipliers", kind), lambda: summaries(draws, above=1))


def multiplier_of(results: Results, shocks: Shocks, kind: str = "present-value") -> xr.DataArray:
    keys, horizons = _options(results), results.study.horizons
    if kind == "peak":
        keys.pop("rate", None)
    sums: Keys = {"start": horizons.first, "horizons": range(horizons.last + 1), "kind": kind}
    return multiplier(shocks, shock=results.shock, **sums, **keys)


def _options(results: Results) -> Keys:
    """The [multiplier] table, checked against the variables and with its ratio as a number."""
    study = results.study
    table = study.sections["multiplier"]
    keys = checked_keys(table, table, required=["spending", "output"])
    for key in ("spending", "output"):
        position_of(keys[key], study.variables, argument=key)
        if study.variables[keys[key]].difference:
            raise InputError(
                f"{keys[key]!r} is differenced, but the multiplier sums responses of levels. "
                "Remove its difference, and let the model's trend take out the growth."
            )
    spending, output = study.variables[keys["spending"]], study.variables[keys["output"]]
    if spending.trend_of != output.trend_of:
        raise InputError(
            f"[gordon_krenn] scales only one of {spending.name!r} and {output.name!r}. "
            "List both in its variables."
        )
    if spending.trend_of and keys.setdefault("ratio", 1) != 1:
        raise InputError(
            "After [gordon_krenn], both variables are in percent of trend output, so ratio is 1. "
            "Remove it. If their columns are in different money, give one of them a scale."
        )
    checked_keys(keys, keys, required=["ratio"])
    if sorted(spending.divisors.values()) != sorted(output.divisors.values()):
        DataWarning.warn(
            f"Spending is {spending.formula}, but output is {output.formula}. The multiplier is "
            "right only if, after these different divisions, both still measure the same money."
        )
    if isinstance(keys["ratio"], str):
        keys["ratio"] = _ratio_of_levels(keys["ratio"], study.model.data, spending, output)
    return keys


def _ratio_of_levels(word: str, data: pd.DataFrame, spending: Variable, output: Variable) -> float:
    if word != "levels":
        raise InputError(f'ratio must be a number or "levels", not {word!r}.')
    if not all(variable.log and variable.scale == 1 for variable in (spending, output)):
        raise InputError(
            'ratio = "levels" needs log = true and no scale on both variables. Give a number: '
            "mean output over spending if both are logs already, or 1 if both are in money."
        )
    ratio = float(np.exp((data[output.name] - data[spending.name]) / 100).mean())
    if not _USUAL_RATIOS[0] <= ratio <= _USUAL_RATIOS[1]:
        DataWarning.warn(
            f"On average {output.name!r} is {ratio:.3g} times {spending.name!r}. If their units "
            "differ or they are index numbers, the multiplier is wrong: give ratio in "
            "[multiplier] as a number."
        )
    return ratio


def multiplier_table(results: Results, summary: pd.DataFrame, subject: str) -> Table:
    own, *others = summary.index.unique("model")
    header = ["Horizon", "Median", "68% band", "90% band", "MC error", "P(> 1)"]
    header += [title for label in others for title in (f"{label} VAR", "90% band")]
    rows = []
    for horizon in results.study.horizons.from_impact:
        row = summary.loc[own, horizon]
        cells = [str(horizon), number(row["median"]), band(row, 68), band(row)]
        cells += [number(row["mcse_median"], 3), number(row["prob_above_1"])]
        for label in others:
            other = summary.loc[label, horizon]
            cells += [number(other["median"]), band(other)]
        rows.append(Row(cells))
    caption = f"{subject} MC error is the Monte Carlo standard error of the median."
    return Table(caption, header, rows, summary)
