"""Warnings that the data have a feature which the chosen model would misread."""

import pandas as pd

from bayesvar.data.seasons import warn_of_seasons
from bayesvar.data.suitability import TREND_TERMS, deterministic_terms, warn_of_unit_roots
from bayesvar.data.trends import warn_of_leftover_trends
from bayesvar.errors import Message, advise
from bayesvar.model.priors.prior import Prior
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import detrend, trend_basis


def warn_of_data(
    data: pd.DataFrame,
    exog: Floats,
    *,
    orders: tuple[int, int],
    trend: str,
    intercept: bool,
    prior: Prior,
    fat_tails: bool,
) -> None:
    """Levels need lags, an intercept and a prior that allows a unit root. With those they pass."""
    names, periods, lags = list(data.columns), len(data), orders[0]
    held_back = prior._held_back(names)
    named = warn_of_unit_roots(
        data,
        trend=trend,
        terms=deterministic_terms(periods, trend, intercept, exog),
        allowed=[name for name in names if lags and intercept and name not in held_back],
        cure=_cure_for_levels(intercept, bool(held_back)) if lags else "",
    )
    if not intercept:
        basis = trend_basis(periods, max(TREND_TERMS[trend], 1))
        cycles = pd.DataFrame(detrend(data.to_numpy(), TREND_TERMS[trend]), columns=names)
        warn_of_leftover_trends(
            cycles.drop(columns=named),
            basis=basis,
            exog=exog,
            order=sum(orders),
            fat_tails=fat_tails,
        )
    warn_of_seasons(data, terms=deterministic_terms(periods, trend, True, exog), order=lags)


def _cure_for_levels(intercept: bool, held_back: bool) -> Message:
    steps = [] if intercept else [advise("set {intercept}", "model", intercept=True)]
    if held_back:
        steps.append(
            advise(
                "use prior=Hierarchical() or Minnesota({own_lag_mean})",
                "prior",
                "set {kind} or {own_lag_mean}",
                kind="hierarchical",
                own_lag_mean=1,
            )
        )
    return "For data in levels, " + Message(*steps, sep=" and ") + ". Or take differences."
