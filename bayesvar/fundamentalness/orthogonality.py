"""Could an estimated shock have been predicted from the factors of a large panel?"""

from typing import Any

import pandas as pd

from bayesvar.common.arguments import quoted, whole_number
from bayesvar.data.checks import as_frame, span_of
from bayesvar.data.suitability import require_variation
from bayesvar.errors import InputError
from bayesvar.fundamentalness.factors import with_factors
from bayesvar.fundamentalness.plain_var import require_periods
from bayesvar.fundamentalness.result import HypothesisTest
from bayesvar.numerics.exclusion import exclusion_test
from bayesvar.numerics.least_squares import first_dependence
from bayesvar.regression.var import var_regressors

_COLLINEAR = 1e-8


def orthogonality_test(
    shock: Any, panel: Any, *, factors: int | str, lags: int, skip: int = 0
) -> HypothesisTest:
    """The F test of b_1 = .. = b_p = 0 in shock_t = c + Σ_j b_j' f_{t-j} + e_t, with p = `lags`.

    A structural shock cannot be predicted (Forni and Gambetti 2014). The f_t are the first
    `factors` principal components of `panel`, on the shock's dates and the p before them. `skip`
    leaves out the first few, for the shock of a FAVAR that already holds them.
    """
    lags = whole_number(lags, "lags", minimum=1)
    skip = whole_number(skip, "skip", minimum=0)
    frame = as_frame(shock)
    if frame.shape[1] > 1:
        raise InputError(f"shock must be one series. Pick one of {quoted(frame.columns[:8])}.")
    frame, scores = with_factors(frame, panel, factors, name="shock", before=lags)
    if skip >= scores.shape[1]:
        raise InputError(f"skip={skip} leaves none of {scores.shape[1]} factors. Lower it.")
    return predictability_test(frame, scores.iloc[:, skip:], lags)


def predictability_test(shock: pd.DataFrame, scores: pd.DataFrame, lags: int) -> HypothesisTest:
    """`orthogonality_test` on factors that end with the shock and start no later."""
    restrictions = scores.shape[1] * lags
    lost = max(lags - (len(scores) - len(shock)), 0)
    require_periods(shock, lost + restrictions + 2, f"{lags} lags of {scores.shape[1]} factors")
    shock = shock.iloc[lost:]
    require_variation(shock)
    regressors = var_regressors(scores.to_numpy(), lags, 1)[-len(shock) :]
    if first_dependence(regressors, _COLLINEAR):
        raise InputError("The factors' lags are collinear. Use fewer lags or factors.")
    past, constant = regressors[:, :-1], regressors[:, -1:]
    y = shock.to_numpy()
    statistic, pvalue, df = exclusion_test(y - y.mean(), constant, past)
    return HypothesisTest(
        "Orthogonality test",
        "the factors' past does not predict the shock, so it can be a structural shock",
        statistic,
        pvalue,
        {
            "factors": scores.shape[1],
            "lags": lags,
            "sample": span_of(shock),
            "distribution": f"F{df}",
            "df": df,
            "R-squared": statistic / (statistic + df[1] / df[0]),
        },
    )
