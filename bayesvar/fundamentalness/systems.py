"""The VAR of the data and the factors together: its lag order and its bootstrap."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesvar.common.arguments import one_of, whole_number
from bayesvar.data.checks import as_frame
from bayesvar.data.suitability import TREND_TERMS
from bayesvar.errors import InputError
from bayesvar.fundamentalness.factors import with_factors
from bayesvar.fundamentalness.inputs import PlainVAR, as_var, is_fitted_var, var_regressors
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.recursion import accumulate

_MOST_LAGS = 8


def joint_var(
    data: Any, panel: Any, factors: int | str, lags: int | str | None, trend: str | None
) -> tuple[PlainVAR, int]:
    """The VAR of the data followed by the factors, and the number of the data's variables."""
    if isinstance(lags, str):
        one_of(lags, ("aic",), "lags")
    if is_fitted_var(data) or isinstance(data, PlainVAR):
        if isinstance(lags, str):
            raise InputError("A fitted VAR has its own lags. Pass the data to choose by 'aic'.")
        fitted = as_var(data, lags=lags, trend=trend)
        data, lags, trend = fitted.data, fitted.lags, fitted.trend
    frame = as_frame(data)
    n = frame.shape[1]
    if isinstance(factors, str) or whole_number(factors, "factors", minimum=0):
        frame, scores = with_factors(frame, panel, factors)
        if clash := [name for name in frame.columns if name in scores.columns]:
            raise InputError(f"Column {clash[0]!r} has the name of a factor. Rename it.")
        frame = pd.concat([frame, scores], axis=1)
    if isinstance(lags, str):
        trend = one_of("constant" if trend is None else trend, TREND_TERMS, "trend")
        lags = aic_order(frame.to_numpy(), trend)
    if lags is not None:
        whole_number(lags, "lags", minimum=1)
    return as_var(frame, lags=lags, trend=trend), n


def aic_order(y: Floats, trend: str) -> int:
    """The p in 1..8 that minimises ln|Σ_p| + 2 p n² / T, all on the same T rows.

    The criterion falls without bound as the rows run out, so an equation keeps three for each
    coefficient.
    """
    n, terms = y.shape[1], TREND_TERMS[trend]
    most = min(_MOST_LAGS, (len(y) - 3 * terms) // (3 * n + 1))
    if most <= 1:
        return 1
    regressors = np.roll(var_regressors(y, most, terms), terms, axis=1)
    # Below its first k rows, the triangle holds the residuals on the first k regressors.
    tail = np.asarray(np.linalg.qr(np.hstack([regressors, y[most:]]), mode="r"))[:, -n:]
    rests = [tail[terms + n * order :] for order in range(1, most + 1)]
    fit = np.array([np.linalg.slogdet(rest.T @ rest)[1] for rest in rests])
    return 1 + int(np.argmin(fit + 2 * n**2 * np.arange(1, most + 1) / len(regressors)))


def lag_matrices(coefs: Floats, lags: int) -> Floats:
    """A_1..A_p, (lag, equation, variable), from the coefficients of `fit_var`."""
    n = coefs.shape[1]
    return np.ascontiguousarray(coefs[: n * lags].reshape(lags, n, n).transpose(0, 2, 1))


def resampled_paths(
    y: Floats, coefs: Floats, lags: int, draws: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """Rebuild `y` from its first rows and `coefs`, with whole rows of residuals drawn anew."""
    fixed = y.shape[1] * lags
    regressors = var_regressors(y, lags, len(coefs) - fixed)
    errors = y[lags:] - regressors @ coefs
    errors -= errors.mean(axis=0)
    matrices = lag_matrices(coefs, lags)
    impulses = np.vstack([y[:lags], regressors[:, fixed:] @ coefs[fixed:]])
    for lag in range(1, lags):  # the impulses that lead from zeros to the first rows
        impulses[lag:lags] -= y[: lags - lag] @ matrices[lag - 1].T
    for _ in range(draws):
        path = np.array(impulses, order="C")
        path[lags:] += errors[generator.integers(len(errors), size=len(errors))]
        accumulate(path, matrices, 1)
        yield path
