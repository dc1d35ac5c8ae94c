"""External instruments: their dates, their strength, and their covariance with the errors."""

import numpy as np
import pandas as pd

from bayesvar.common.arguments import quoted
from bayesvar.data.dates import frequency_name
from bayesvar.errors import InputError
from bayesvar.model.var import NoncausalVAR
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.least_squares import first_dependence

# Dates needed beyond one for each variable, so that the regression has errors to measure.
_SPARE_DATES = 10
# Loose enough to catch a copy that was rounded to a few digits.
_COLLINEAR = 1e-3


def aligned(instruments: pd.DataFrame, shift: int, model: NoncausalVAR) -> tuple[Ints, Floats]:
    """The rows of the residuals that all the instruments cover, and their standardised values."""
    names, own, dates = instruments.columns, instruments.index, model.data.index
    subject = f"The {'table of instruments' if len(names) > 1 else 'instrument'} {quoted(names)}"
    if frequency_name(own) != frequency_name(dates):
        raise InputError(
            f"{subject} is {frequency_name(own)}, but the data are {frequency_name(dates)}. "
            "Give it the same kind of dates as the data."
        )
    if not isinstance(dates, pd.PeriodIndex) and own[0] == 0 and len(own) < len(dates):
        raise InputError(
            f"{subject} has no dates and {len(own)} rows, but the data have {len(dates)}, so it "
            "is not clear where it begins. Pad it with NaN to match."
        )
    step = 1 if isinstance(dates, pd.PeriodIndex) else dates[1] - dates[0]
    wanted = dates[model.margins[0] : len(dates) - model.margins[1]] - shift * step
    values = instruments.reindex(wanted).to_numpy()
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    if len(rows) < (needed := len(model.names) + _SPARE_DATES):
        raise InputError(
            f"{subject} has {len(rows)} {'full rows' if len(names) > 1 else 'values'} from "
            f"{wanted[0]} to {wanted[-1]}, the dates that match a residual, and needs at least "
            f"{needed}. Check its dates and shift."
        )
    values = values[rows]
    for name, column in zip(names, values.T, strict=True):
        if column.min() == column.max():
            raise InputError(
                f"The instrument {name!r} is {column[0]:g} on every date that matches a residual, "
                "so it says nothing about the shock. Keep the dates with no event as zeros."
            )
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    if found := first_dependence(values, _COLLINEAR):
        raise InputError(
            f"The instruments are collinear: {names[found[0]]!r} is a linear function of "
            f"{quoted(names[found[1]])}, so it cannot identify a further shock. Drop it."
        )
    return rows + model.margins[0] - model.lags, values


def covariances(
    instruments: Floats, shocks: Floats, generator: np.random.Generator | None
) -> Floats:
    """Σ_t e_t m_t' (draw, n, k) for `shocks` (draw, time, n) and `instruments`, both centred.

    With a `generator` they are normal about that, with White's covariance for a regression of e on
    m. The fit hides the share h_t, the leverage, of each residual's variance, and nearly all of it
    at the largest of a few events. That share is put back at the shocks' usual variance of one.
    """
    products = instruments.T @ shocks
    if generator is not None:
        influence = np.linalg.pinv(instruments)
        residuals = shocks - instruments @ (influence @ shocks)
        products += instruments.T @ (residuals * generator.standard_normal((*shocks.shape[:2], 1)))
        leverage = np.einsum("kt,tk->t", influence, instruments)
        hidden = np.linalg.cholesky((instruments.T * leverage) @ instruments)
        products += hidden @ generator.standard_normal(products.shape)
    return products.swapaxes(1, 2)


def strength(instruments: Floats, shocks: Floats) -> tuple[Floats, Floats]:
    """The effective F and the R², (draw, k), of each instrument's regression on `shocks`.

    F = γ' X'X γ / tr(V X'X) with the HC3 covariance V, after Montiel Olea and Pflueger (2013). An
    instrument first loses whatever the others measure too (Sanderson and Windmeijer 2016), so F is
    small if they all follow the same shock.
    """
    (periods, count), n = instruments.shape, shocks.shape[2]
    influence = shocks @ np.linalg.inv(shocks.swapaxes(1, 2) @ shocks)
    fitted = shocks @ (influence.swapaxes(1, 2) @ instruments)
    leverage = np.einsum("dti,dti->dt", influence, shocks)[..., None]
    moments = fitted.swapaxes(1, 2) @ fitted
    # Column j of the inverse combines the instruments so that only what is j's own is fitted.
    own = np.linalg.inv(moments)
    left_out = (instruments - fitted) @ own / (1 - 1 / periods - leverage)
    with np.errstate(divide="ignore"):
        f_statistic = np.einsum("dkk->dk", own) / (leverage * left_out**2).sum(axis=1)
    return f_statistic * n / (n - count + 1), np.einsum("dkk->dk", moments) / periods
