"""The report's section on the tax multiplier."""

from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from bayesvar.errors import InputError
from bayesvar.plots.structural import plot_multiplier
from bayesvar.structural.fiscal_paths import shock_of
from bayesvar.structural.multipliers import tax_multiplier
from bayesvar.structural.schemes.recursive import Recursive
from bayesvar.structural.shocks import Shocks
from bayesvar.study.multipliers import multiplier_options
from bayesvar.study.results import Results, Section, overlay, probability, summaries
from bayesvar.study.sections.multiplier import impulse_of
from bayesvar.study.sections.paths import by_horizon
from bayesvar.study.tables import band, number

_KINDS = {"dynamic": "At the horizon", "peak": "Peak so far"}


def tax_multiplier_section(results: Results) -> Section | None:
    study, own = results.study, results.label
    if "tax_multiplier" not in study.sections:
        return None
    draws = {kind: results.each(partial(_multipliers, results, kind=kind)) for kind in _KINDS}
    tables = {kind: summaries(each, above=0) for kind, each in draws.items()}
    summary = pd.concat(tables, names=["kind"]).reorder_levels(["model", "horizon", "kind"])
    titled = summary.rename(_KINDS, level="kind")
    subject = "The tax multiplier by horizon"
    table = by_horizon(subject, titled, study.horizons.tabulated, 2, "Multiplier")

    keys, headline = draws["dynamic"][own].attrs, study.horizons.headline
    tax, output = keys["tax"], keys["output"]
    at, peaks = (tables[kind].xs(headline, level="horizon") for kind in _KINDS)
    cut = f"that {tax} falls on impact"
    if keys["per"] == "shock":
        cut = f"of a cut in {tax} at given {output}"
    positive = draws["dynamic"][own].sel(horizon=headline) > 0
    finding = [
        f"The tax multiplier is {number(at.loc[own, 'median'])} after "
        f"{results.periods(headline)}, with a 90% band of {band(at.loc[own])}.",
        f"That is the change in {output} for each unit {cut}, from the {keys['shock']} shock.",
        f"The probability that it is above zero is {probability(positive)}.",
        f"Its peak up to then is {number(peaks.loc[own, 'median'])} {band(peaks.loc[own])}.",
        *(
            f"A causal VAR, which leaves out anticipation, gives {number(row['median'])} "
            f"{band(row)} at that horizon."
            for _, row in at.drop(own).iterrows()
        ),
    ]
    if isinstance(study.scheme, Recursive) and "regressor" not in study.sections["tax_multiplier"]:
        finding.append(
            f"A recursive scheme cannot let {tax} and {output} move each other within the period, "
            'so even the sign may be wrong. Use scheme = "elasticities" or "proxy".'
        )
    levels = " Responses of changes are first summed to those of levels." * any(keys["differenced"])
    return Section(
        title="Tax multiplier",
        text=(
            f"The response of {output} at each horizon, not its sum, for each unit {cut}. It is "
            f"multiplied by {keys['ratio']:.4g} to put both in the same money, and is positive if "
            f"a cut raises {output}.{levels}"
        ),
        finding=finding,
        draw=lambda: plot_multiplier(overlay(draws["dynamic"])),
        caption=f"The multiplier of a cut in {tax} on {output}, by horizon.",
        table=replace(table, values=summary),
    )


def _multipliers(results: Results, shocks: Shocks, kind: str) -> xr.DataArray:
    keys, horizons = multiplier_options(results.study, "tax_multiplier"), results.study.horizons
    if {"shock", "regressor"} <= set(keys):
        raise InputError("give shock or regressor, not both.")
    usual = shock_of(shocks, keys["tax"])
    shock = keys.pop("shock", usual if usual in shocks.names else results.shock)
    source, shock = impulse_of(results, shocks, keys.pop("regressor", None), shock)
    every = range(horizons.first, horizons.last + 1)
    return tax_multiplier(
        source, shock=shock, kind=kind, start=horizons.first, horizons=every, **keys
    )
