"""Do the factors of a large panel help to predict the VAR's variables?"""

from typing import Any

import numpy as np
from scipy import special

from bayesvar.common.arguments import RandomSeed, generator_of, one_of, whole_number
from bayesvar.data.checks import span_of
from bayesvar.data.suitability import TREND_TERMS
from bayesvar.errors import InputError, advise
from bayesvar.fundamentalness.factors import joint_var
from bayesvar.fundamentalness.plain_var import PlainVAR, estimated
from bayesvar.fundamentalness.result import HypothesisTest
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.exclusion import exclusion_test
from bayesvar.numerics.least_squares import trend_basis
from bayesvar.regression.bootstrap import bootstrap_pvalue, iid_errors
from bayesvar.regression.var import LeastSquaresVAR, fit_var, var_regressors

METHODS = ("in-sample", "out-of-sample")
_NULL = "the factors do not help to predict the VAR's variables, so its information is sufficient"
_HOLDOUT_SHARE = 0.4


def granger_test(
    data: Any,
    panel: Any,
    *,
    factors: int | str,
    lags: int | str | None = None,
    trend: str | None = None,
    method: str = "in-sample",
    holdout: int | None = None,
    bootstrap: int = 499,
    random_seed: RandomSeed = None,
) -> HypothesisTest:
    """Test B_1 = .. = B_p = 0 in y_t = trend + Σ_j (A_j y_{t-j} + B_j f_{t-j}) + e_t.

    This is the test of sufficient information of Forni and Gambetti (2014). The f_t are the first
    `factors` principal components of `panel`, on the dates that it shares with `data`.

    data: a table or a fitted statsmodels VAR, which brings its own `lags` and `trend`.
    lags: p, by default 4; or "aic", which chooses from 1 to 8 for the VAR of (y, f).
    method: "in-sample" is the F test in the VAR of (y, f). "out-of-sample" is the regression test
        of Gelper and Croux (2007), P (ln|U'U| - ln|E'E|). U holds the one-step errors of y's own
        VAR in the last P = `holdout` periods, by default 40% of the sample. E is what remains of U
        after regression on the change that the factors make to the forecasts. The p-value comes
        from `bootstrap` samples drawn under the null.
    """
    one_of(method, METHODS, "method")
    if not isinstance(factors, str):
        whole_number(factors, "factors", minimum=1)
    system, n = joint_var(data, panel, factors, lags, trend)
    if method == "out-of-sample":
        return out_of_sample_test(system, n, holdout, bootstrap, generator_of(random_seed))
    if holdout is not None:
        raise InputError("holdout applies to method='out-of-sample' only. Set that, or drop it.")
    return in_sample_test(system, n)


def in_sample_test(system: PlainVAR, n: int) -> HypothesisTest:
    """The F test that the first `n` variables of `system` depend on no lags of the others."""
    values, lags = system.data.to_numpy(), system.lags
    own = var_regressors(values[:, :n], lags, TREND_TERMS[system.trend])
    others = var_regressors(values[:, n:], lags)
    # Equal scales keep the solve accurate; the statistic does not depend on them.
    y = values[lags:, :n] / values[:, :n].std(axis=0)
    statistic, _, (restrictions, spare) = exclusion_test(y, own, others)
    # statsmodels counts the degrees of freedom of every equation, the factors' too.
    df = (restrictions, spare // n * values.shape[1])
    pvalue = special.fdtrc(*df, statistic)
    details = _details(system, n) | {"distribution": f"F{df}", "df": df}
    return HypothesisTest("Granger test, in sample", _NULL, statistic, pvalue, details)


def out_of_sample_test(
    system: PlainVAR, n: int, holdout: int | None, bootstrap: int, generator: np.random.Generator
) -> HypothesisTest:
    """The same null as `in_sample_test`, tested on recursive forecasts."""
    bootstrap = whole_number(bootstrap, "bootstrap", minimum=19)
    holdout = _checked_holdout(system, n, holdout)
    null = _without_feedback(estimated(system, unit_variance=True), n)
    basis = trend_basis(len(null.residuals), TREND_TERMS[system.trend])
    observed = forecast_errors(np.ascontiguousarray(null.y), basis, n, holdout)
    statistic = _statistics(observed[None])[0]
    paths = (null.rebuild(iid_errors(null.residuals, generator)) for _ in range(bootstrap))
    draws = _statistics(np.array([forecast_errors(path, basis, n, holdout) for path in paths]))
    if not np.isfinite([statistic, *draws]).all():
        raise InputError(
            "The out-of-sample forecasts cannot be compared: the VAR is explosive, or a variable "
            "does not move in part of the sample. Check the data"
            + advise(", or use {method}.", in_file=".", method="in-sample")
        )
    pvalue = bootstrap_pvalue(statistic, draws)
    details = _details(system, n) | {"holdout": holdout, "bootstrap": bootstrap}
    return HypothesisTest("Granger test, out of sample", _NULL, statistic, pvalue, details)


def _without_feedback(var: LeastSquaresVAR, n: int) -> LeastSquaresVAR:
    """Refit the first `n` equations of `var`, in place, without the other variables' lags."""
    own = fit_var(var.y[:, :n], len(var.lag_coefs), len(var.exog_coefs))
    var.lag_coefs[:, :n, :n], var.lag_coefs[:, :n, n:] = own.lag_coefs, 0.0
    var.exog_coefs[:, :n], var.residuals[:, :n] = own.exog_coefs, own.residuals
    return var


def _details(system: PlainVAR, n: int) -> dict[str, Any]:
    factors = system.data.shape[1] - n
    return {"factors": factors, "lags": system.lags, "sample": span_of(system.data)}


def _checked_holdout(system: PlainVAR, n: int, holdout: int | None) -> int:
    periods, width = system.data.shape
    if holdout is None:
        holdout = round(_HOLDOUT_SHARE * periods)
    holdout = whole_number(holdout, "holdout", minimum=1)
    first_fit = (width + 1) * system.lags + TREND_TERMS[system.trend] + 1
    if not 2 * n < holdout <= periods - first_fit:
        raise InputError(
            f"Too few rows for holdout={holdout}: of {periods} ({span_of(system.data)}), the first "
            f"forecast needs {first_fit} before it, and the test at least {2 * n + 1} forecasts. "
            "Change holdout, or use fewer lags or factors."
        )
    return holdout


def _statistics(errors: Floats) -> Floats:
    """P (ln|U'U| - ln|E'E|) for each sample of `forecast_errors`."""
    holdout, n = errors.shape[2:]
    own = errors[:, 0]
    stacked = np.concatenate([own - errors[:, 1], own], axis=2)
    before, after = (np.diagonal(np.linalg.qr(x, mode="r"), 0, 1, 2) for x in (own, stacked))
    with np.errstate(all="ignore"):
        return 2 * holdout * np.log(np.abs(before / after[:, n:])).sum(axis=1)


@compiled
def forecast_errors(values: Floats, basis: Floats, n: int, holdout: int) -> Floats:
    """Recursive one-step errors of the first `n` columns, without and with the others' lags.

    The result is (2, `holdout`, `n`). `basis` is the trend, on the rows that have all their lags.
    Each row is rotated into a triangle (Gentleman 1973). Once k regressors are eliminated, what is
    left of y is its error on those k, as fitted to earlier rows, so one pass serves both models.
    """
    rows, terms = basis.shape
    lags, width = len(values) - rows, values.shape[1]
    own, size = terms + n * lags, terms + width * lags
    triangle, squares = np.zeros((size, size + n)), np.zeros(size)
    row, errors = np.empty(size + n), np.empty((2, holdout, n))
    for t in range(rows):
        for k in range(terms):
            row[k] = basis[t, k]
        for lag in range(lags):
            for k in range(width):
                start = terms + lag * n if k < n else own + lag * (width - n) - n
                row[start + k] = values[t + lags - 1 - lag, k]
        for k in range(n):
            row[size + k] = values[t + lags, k]
        weight = 1.0
        for i in range(size):
            pivot = row[i]
            total = squares[i] + weight * pivot * pivot
            if total > 0:
                keep, gain = squares[i] / total, weight * pivot / total
                squares[i], weight = total, weight * keep
                rest, upper = row[i + 1 :], triangle[i, i + 1 :]
                for k in range(len(rest)):
                    value = rest[k]
                    rest[k] = value - pivot * upper[k]
                    upper[k] = keep * upper[k] + gain * value
            if t >= rows - holdout and (i == own - 1 or i == size - 1):
                for k in range(n):
                    errors[int(i >= own), t - rows + holdout, k] = row[size + k]
    return errors
