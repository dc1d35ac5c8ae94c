"""Identification by an external instrument."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesvar.common.arguments import whole_number
from bayesvar.data.checks import as_frame
from bayesvar.data.dates import frequency_name
from bayesvar.errors import IdentificationWarning, InputError, advise
from bayesvar.model.var import NoncausalVAR, design_of
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.structural.schemes.rotation import Rotation, checked_name, normalized
from bayesvar.structural.shocks import Shocks

# The rule of thumb of Staiger and Stock (1997).
WEAK_BELOW = 10.0
# Dates needed beyond one for each variable, so that the regression has errors to measure.
_SPARE_DATES = 10


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Proxy:
    """The shock u with E[m_t u_{t+shift}] > 0, where m_t is uncorrelated with the other shocks.

    `instrument` (m) is a Series that is matched to the data by date. It may cover part of the
    sample and hold NaN where it is unknown; a zero counts as an observation. `shift=2` says that
    it records a shock two periods before the shock strikes. The shock is called `name`, by default
    the Series' name, or else "proxy".

    Each draw regresses m on that draw's errors and draws the slopes from their sampling
    distribution, so bands include the instrument's noise. `Shocks.statistics` has the strength,
    and an `IdentificationWarning` says when `f_statistic` is below 10.
    """

    name: str
    shift: int
    _instrument: pd.Series

    def __init__(self, instrument: pd.Series, *, name: str | None = None, shift: int = 0) -> None:
        if isinstance(instrument, pd.DataFrame) and instrument.shape[1] == 1:
            instrument = instrument.iloc[:, 0]
        if not isinstance(instrument, pd.Series):
            raise InputError(
                "instrument must be one pandas Series with the dates as its index, such as "
                f"table['news'], not a {type(instrument).__name__}."
            )
        if name is None:
            name = instrument.name if isinstance(instrument.name, str) else "proxy"
        frame = as_frame(instrument.rename(checked_name(name, "name")), allow_missing=True)
        shift = whole_number(shift, "shift", minimum=None)
        vars(self).update(name=name, shift=shift, _instrument=frame.iloc[:, 0])

    @property
    def instrument(self) -> pd.Series:
        """A copy of the checked instrument, under its own dates."""
        return self._instrument.copy()

    def __repr__(self) -> str:
        return f"Proxy(name={self.name!r}, shift={self.shift})"


def proxy_rotation(scheme: Proxy, cholesky: Shocks, generator: np.random.Generator) -> Rotation:
    """q ∝ γ in m_t = c + γ' e_t + noise, where e_t are the Cholesky shocks."""
    model = cholesky.fit.model
    rows, instrument = _aligned(scheme, model)
    y, x, shape = model.detrended.to_numpy(), design_of(model), cholesky._parameters.shape
    columns = np.empty((*shape, y.shape[1], 1))
    strength, explained = np.empty(shape), np.empty(shape)
    for batch in cholesky._batches(y.size):
        errors = cholesky._parameters.at(batch).errors(y, x)[:, rows]
        slopes, strength[batch], explained[batch] = _draw_slopes(
            instrument, errors @ cholesky._shock_weights(batch), generator
        )
        columns[batch] = normalized(slopes)[..., None]
    statistics = {
        "f_statistic": float(np.median(strength)),
        "r_squared": float(np.median(explained)),
        "observations": len(rows),
    }
    if statistics["f_statistic"] < WEAK_BELOW:
        IdentificationWarning.warn(
            f"The instrument {scheme.name!r} is weak: its F statistic on {len(rows)} dates is "
            f"{statistics['f_statistic']:.1f}, below {WEAK_BELOW:g}. The shock is partly noise and "
            "the bands may mislead. If the instrument records shocks before they strike, set "
            + advise("{shift:=}; or add it to the model and ", "scheme")
            + advise("use MaxShare.", in_file='set scheme = "max-share".')
        )
    return Rotation((scheme.name,), columns, statistics)


def _aligned(scheme: Proxy, model: NoncausalVAR) -> tuple[Ints, Floats]:
    """The rows of the residuals that the instrument covers, and its standardised values there."""
    series, dates = scheme._instrument, model.data.index
    if frequency_name(series.index) != frequency_name(dates):
        raise InputError(
            f"The instrument {scheme.name!r} is {frequency_name(series.index)}, but the data are "
            f"{frequency_name(dates)}. Give it the same kind of dates as the data."
        )
    if not isinstance(dates, pd.PeriodIndex) and series.index[0] == 0 and len(series) < len(dates):
        raise InputError(
            f"The instrument {scheme.name!r} has no dates and {len(series)} rows, but the data "
            f"have {len(dates)}, so it is not clear where it begins. Pad it with NaN to match."
        )
    step = 1 if isinstance(dates, pd.PeriodIndex) else dates[1] - dates[0]
    wanted = dates[model.margins[0] : len(dates) - model.margins[1]] - scheme.shift * step
    values = series.reindex(wanted).to_numpy()
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < (needed := len(model.names) + _SPARE_DATES):
        raise InputError(
            f"The instrument {scheme.name!r} has {len(rows)} values from {wanted[0]} to "
            f"{wanted[-1]}, the dates that match a residual, and needs at least {needed}. "
            "Check its dates and shift."
        )
    values = values[rows]
    if values.min() == values.max():
        raise InputError(
            f"The instrument {scheme.name!r} is {values[0]:g} on every date that matches a "
            "residual, so it says nothing about the shock. Keep the dates with no event as zeros."
        )
    return rows + model.margins[0] - model.lags, (values - values.mean()) / values.std()


def _draw_slopes(
    instrument: Floats, shocks: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """γ ~ N(γ̂, V) for each draw of `shocks` (draw, time, n), with the effective F and R².

    V is the HC3 covariance, which allows for unequal variances and for the leverage that heavy
    tails give single dates. F = γ̂' X'X γ̂ / tr(V X'X), after Montiel Olea and Pflueger (2013).
    """
    periods = len(instrument)
    centred = shocks - np.full((1, periods), 1 / periods) @ shocks
    influence = centred @ np.linalg.inv(centred.swapaxes(1, 2) @ centred)
    slopes = instrument @ influence
    fitted = (centred @ slopes[..., None])[..., 0]
    leverage = np.einsum("dti,dti->dt", influence, centred)
    left_out = (instrument - fitted) / (1 - 1 / periods - leverage)
    noise = (left_out * generator.standard_normal(left_out.shape))[:, None] @ influence
    signal = np.square(fitted).sum(axis=1)
    with np.errstate(divide="ignore"):
        strength = signal / (leverage * left_out**2).sum(axis=1)
    return slopes + noise[:, 0], strength, signal / periods
