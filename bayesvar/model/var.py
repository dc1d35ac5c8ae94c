"""The noncausal VAR: checked data, orders, restrictions and a prior."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesvar.common.arguments import one_of, positions_of, true_or_false, whole_number
from bayesvar.data.checks import as_frame, place_of
from bayesvar.data.regressors import TREND_NAMES, aligned_regressors, require_estimable
from bayesvar.data.suitability import (
    TREND_TERMS,
    require_independence,
    require_rows,
    require_variation,
    warn_of_unit_roots,
)
from bayesvar.errors import InputError
from bayesvar.model.priors.minnesota import Minnesota, coefficient_sd
from bayesvar.model.standardized import StandardizedModel
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import autoregression, detrend, fitted_trend, trend_basis

_DEFAULT_PRIOR = Minnesota()

Regressors: TypeAlias = (
    pd.DataFrame | pd.Series | Sequence[pd.Series] | Mapping[str, ArrayLike] | ArrayLike
)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class NoncausalVAR:
    """Π(L) Φ(1/L) y_t = D x_t + ε_t, with ε_t multivariate t: scale Σ, λ degrees of freedom.

    Π(L) = I - Π_1 L - .. - Π_r L^r has r = `lags`, and Φ(1/L) = I - Φ_1 L^-1 - .. - Φ_s L^-s has
    s = `leads`; either may be 0. y_t is `data` (a DataFrame, Series or array, one row a period)
    less its least-squares `trend`: "none", "constant", "linear" or "quadratic". `no_leads` names
    the equations whose rows of Φ_1..Φ_s are zero.

    With `intercept`, x_t begins with 1 and any further terms of `trend`, so that the trend is
    estimated in the model and least squares is only a first guess. Then come the regressors `exog`,
    matched to the data by date. They imply an intercept unless `trend` is "none".

    `margins` are the numbers of rows at the start and at the end that the likelihood leaves out:
    `lags` and `leads`, or more to match another model's rows.

    The model keeps its own copy of the data and cannot be changed. Unusable data raise
    `InputError`; an apparent unit or explosive root draws a `DataWarning`.
    """

    names: tuple[str, ...]
    lags: int
    leads: int
    no_leads: tuple[str, ...]
    trend: str
    prior: Minnesota
    intercept: bool
    margins: tuple[int, int]
    _data: pd.DataFrame
    _exog: pd.DataFrame

    def __init__(
        self,
        data: pd.DataFrame | pd.Series | ArrayLike,
        *,
        lags: int,
        leads: int,
        no_leads: str | Iterable[str] = (),
        trend: str = "constant",
        prior: Minnesota = _DEFAULT_PRIOR,
        exog: Regressors | None = None,
        intercept: bool | None = None,
        margins: tuple[int, int] | None = None,
    ) -> None:
        lags = whole_number(lags, "lags", minimum=0)
        leads = whole_number(leads, "leads", minimum=0)
        trend = one_of(trend, TREND_TERMS, "trend")
        if not isinstance(prior, Minnesota):
            raise InputError(f"prior must be a Minnesota(...), not {prior!r}.")
        frame = as_frame(data)
        names = tuple(frame.columns)
        restricted = sorted(positions_of(no_leads, names, argument="no_leads"))

        require_rows(frame, order=lags + leads, trend=trend)
        require_variation(frame, trend=trend)
        require_independence(frame, order=lags + leads, trend=trend)
        margins = _checked_margins(margins, lags, leads, frame)
        regressors = aligned_regressors(
            exog, frame.index, labelled=isinstance(data, pd.DataFrame | pd.Series)
        )
        intercept = _checked_intercept(intercept, needed=regressors.size > 0 and trend != "none")
        if regressors.size:
            rows = slice(margins[0], len(frame) - margins[1])
            require_estimable(
                regressors.iloc[rows], frame.iloc[rows], order=lags + leads, trend=trend
            )
        warn_of_unit_roots(frame, trend=trend, intercept=intercept, exog=regressors.to_numpy())

        vars(self).update(
            names=names,
            lags=lags,
            leads=leads,
            no_leads=tuple(names[i] for i in restricted),
            trend=trend,
            prior=prior,
            intercept=intercept,
            margins=margins,
            _data=frame,
            _exog=regressors,
        )

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the checked data, oldest row first, with the trend still in."""
        return self._data.copy()

    @property
    def detrended(self) -> pd.DataFrame:
        """y_t: the data less their least-squares trend."""
        cycles = detrend(self._data.to_numpy(), TREND_TERMS[self.trend])
        return pd.DataFrame(cycles, index=self._data.index, columns=self._data.columns)

    @property
    def exog(self) -> pd.DataFrame:
        """A copy of the checked regressors on the data's rows. It may have no columns."""
        return self._exog.copy()

    @property
    def regressors(self) -> tuple[str, ...]:
        """The names of the elements of x_t."""
        terms = max(TREND_TERMS[self.trend], 1) * self.intercept
        return TREND_NAMES[:terms] + tuple(self._exog.columns)

    def __repr__(self) -> str:
        dates = self._data.index
        regressors = f"  exog:      {', '.join(self.regressors)}\n" if self.regressors else ""
        return (
            f"NoncausalVAR(lags={self.lags}, leads={self.leads}, trend={self.trend!r})\n"
            f"  variables: {', '.join(self.names)}\n"
            f"  sample:    {place_of(dates[0])} to {place_of(dates[-1])}, {len(dates)} rows "
            f"({len(dates) - sum(self.margins)} in the likelihood)\n"
            f"  no leads:  {', '.join(self.no_leads) or '-'}\n"
            f"{regressors}  prior:     {self.prior}"
        )


def design_of(model: NoncausalVAR, future: Floats | None = None) -> Floats:
    """x_t in every row of the data, and then in the rows of `future`, further values of `exog`.

    `exog` loses the same kind of trend as the data. That changes only the trend's coefficients.
    """
    own = model.exog.to_numpy()
    values = own if future is None else np.vstack([own, future])
    ahead, terms = len(values) - len(own), len(model.regressors) - own.shape[1]
    trend = fitted_trend(own, TREND_TERMS[model.trend], ahead=ahead)
    return np.hstack([trend_basis(len(own), terms, ahead=ahead), values - trend])


def likelihood_arrays(model: NoncausalVAR) -> tuple[Floats, Floats]:
    """x_t in the N rows of the likelihood, after y_t in those rows and their lags and leads."""
    first, stop = model.margins[0], len(model.data) - model.margins[1]
    y = model.detrended.to_numpy(copy=True)[first - model.lags : stop + model.leads]
    return y, design_of(model)[first:stop]


def standardize(model: NoncausalVAR) -> StandardizedModel:
    """Divide variable i by σ_i, the residual standard error of its own AR(r+s) with x_t."""
    every_y, every_x = model.detrended.to_numpy(), design_of(model)
    prior, n, order = model.prior, len(model.names), model.lags + model.leads
    origins, x_origins = (model.intercept * array.mean(axis=0) for array in (every_y, every_x))
    x_origins[:1] = 0.0
    centred = (every_y - origins).T
    units = np.array([autoregression(series, order, exog=every_x)[1] for series in centred])
    x_units = np.sqrt(np.mean((every_x - x_origins) ** 2, axis=0))
    y, x = likelihood_arrays(model)
    lead_sd = coefficient_sd(prior, prior.lead_tightness, model.leads, n)
    lead_sd[:, [name in model.no_leads for name in model.names]] = 0.0
    return StandardizedModel(
        y=np.ascontiguousarray((y - origins) / units),
        units=units,
        lag_sd=coefficient_sd(prior, prior.lag_tightness, model.lags, n),
        lead_sd=lead_sd,
        dof_mean=prior.dof_mean,
        x=(x - x_origins) / x_units,
        exog_sd=np.full((n, len(x_units)), prior.exog_tightness),
        x_units=x_units,
        origins=origins,
        x_origins=x_origins,
    )


def _checked_intercept(intercept: bool | None, *, needed: bool) -> bool:
    if intercept is None:
        return needed
    if needed and not true_or_false(intercept, "intercept"):
        raise InputError(
            "With regressors the trend must be estimated in the model, or part of their effect "
            'would be taken for trend. Leave intercept out, or set trend to "none".'
        )
    return true_or_false(intercept, "intercept")


def _checked_margins(
    margins: tuple[int, int] | None, lags: int, leads: int, frame: pd.DataFrame
) -> tuple[int, int]:
    if margins is None:
        return lags, leads
    if not isinstance(margins, tuple | list) or len(margins) != 2:
        raise InputError(
            f"margins must be two numbers of rows, such as {(lags, leads)}, not {margins!r}."
        )
    first = whole_number(margins[0], "The first of margins", minimum=lags)
    last = whole_number(margins[1], "The second of margins", minimum=leads)
    if len(frame) - first - last < (needed := lags + leads + frame.shape[1] + 2):
        raise InputError(
            f"margins={(first, last)} leave fewer than the {needed} rows that the likelihood "
            f"needs, of {len(frame)}. Narrow them."
        )
    return first, last
