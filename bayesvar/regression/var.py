"""The least-squares VAR, y_t = A_1 y_{t-1} + .. + A_p y_{t-p} + B' x_t + e_t for t = p+1..T."""

from dataclasses import dataclass

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import regress, trend_basis, with_lags
from bayesvar.numerics.recursion import accumulate

_MOST_LAGS = 8
_REWEIGHTINGS = 5
_ROBUST_DOF = 5.0


@dataclass(frozen=True, eq=False)
class LeastSquaresVAR:
    """What `fit_var` returns."""

    y: Floats  # (T, n)
    lag_coefs: Floats  # A_1..A_p, (lag, equation, variable)
    exog_coefs: Floats  # B, (regressor, equation), with the trend first
    residuals: Floats  # e_t, (T - p, n), not weighted

    @property
    def covariance(self) -> Floats:
        """Σ e_t e_t' over the degrees of freedom of one equation."""
        rows, n = self.residuals.shape
        spare = rows - n * len(self.lag_coefs) - len(self.exog_coefs)
        return self.residuals.T @ self.residuals / spare

    def propagate(self, errors: Floats) -> Floats:
        """The path of y that `errors` alone cause, from zeros."""
        path = np.array(errors, dtype=np.float64, order="C")
        accumulate(path, self.lag_coefs, 1)
        return path

    def rebuild(self, errors: Floats) -> Floats:
        """The sample with the same first p rows and x_t, and `errors` in place of the residuals."""
        sample = np.array(self.y, dtype=np.float64, order="C")
        sample[len(self.lag_coefs) :] += self.propagate(errors - self.residuals)
        return sample


def fit_var(
    y: Floats,
    lags: int,
    trend_terms: int = 0,
    *,
    exog: Floats | None = None,
    weights: Floats | None = None,
) -> LeastSquaresVAR:
    """Minimise Σ_t w_t e_t² in each equation. The caller has checked that `y` can support it.

    trend_terms: the powers of time in x_t: 0 for none, 1 for a constant, 2 for a line.
    exog: further columns of x_t, with a row for each of the T rows of `y`.
    weights: w_t, one for each of the T - p residuals; by default all 1.
    """
    regressors, n = var_regressors(y, lags, trend_terms, exog=exog), y.shape[1]
    roots = 1.0 if weights is None else np.sqrt(weights)[:, None]
    coefs = regress(roots * y[lags:], roots * regressors)[0]
    lag_coefs = np.ascontiguousarray(coefs[: n * lags].reshape(lags, n, n).swapaxes(1, 2))
    return LeastSquaresVAR(y, lag_coefs, coefs[n * lags :], y[lags:] - regressors @ coefs)


def robust_var(y: Floats, lags: int, *, exog: Floats) -> tuple[LeastSquaresVAR, Floats]:
    """A rough fit with periods such as 2020 weighed down, and the scale of its errors.

    It has at least one lag, and fewer than `lags` where the rows are few. The errors of `y` should
    be of about size 1.
    """
    n = y.shape[1]
    order = max(min(lags, (len(y) - exog.shape[1]) // (3 * n + 1)), 1)
    weights, floor = np.ones(len(y) - order), None
    for _ in range(_REWEIGHTINGS):
        var = fit_var(y, order, exog=exog, weights=weights)
        errors, spare = var.residuals, max(len(y) - (n + 1) * order - exog.shape[1], 1)
        scale = (errors.T * weights) @ errors / spare
        # These keep it regular where the rows are few, or a series is mostly zero.
        floor = 1e-3 * np.maximum(np.diag(scale), 0.1) if floor is None else floor
        scale += np.diag(floor + np.diag(scale) / spare)
        distances = (errors * np.linalg.solve(scale, errors.T).T).sum(axis=1)
        weights = (_ROBUST_DOF + n) / (_ROBUST_DOF + distances)
    return var, (scale + scale.T) / 2


def var_regressors(
    y: Floats, lags: int, trend_terms: int = 0, *, exog: Floats | None = None
) -> Floats:
    """The rows (y_{t-1}, .., y_{t-p}, 1, t, .., exog_t) for t = p+1..T, with t from -1 to 1."""
    columns = [with_lags(y, lags)[:, y.shape[1] :], trend_basis(len(y) - lags, trend_terms)]
    return np.hstack(columns if exog is None else [*columns, exog[lags:]])


def aic_order(y: Floats, trend_terms: int, *, bic: bool = False) -> int:
    """The p in 1..8 that minimises ln|Σ_p| + 2 p n² / T, all on the same T rows.

    `bic` puts ln T in place of the 2.

    The criterion falls without bound as the rows run out, so an equation keeps three for each
    coefficient.
    """
    n = y.shape[1]
    most = min(_MOST_LAGS, (len(y) - 3 * trend_terms) // (3 * n + 1))
    if most <= 1:
        return 1
    regressors = np.roll(var_regressors(y, most, trend_terms), trend_terms, axis=1)
    # Below its first k rows, the triangle holds the residuals on the first k regressors.
    tail = np.asarray(np.linalg.qr(np.hstack([regressors, y[most:]]), mode="r"))[:, -n:]
    rests = [tail[trend_terms + n * order :] for order in range(1, most + 1)]
    fit = np.array([np.linalg.slogdet(rest.T @ rest)[1] for rest in rests])
    penalty = np.log(len(regressors)) if bic else 2.0
    return 1 + int(np.argmin(fit + penalty * n**2 * np.arange(1, most + 1) / len(regressors)))
