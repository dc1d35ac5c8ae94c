"""Responses of whole distributions, and the split of data into causal and noncausal parts."""

from collections.abc import Hashable, Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from bayesvar.common.arguments import (
    Cumulative,
    RandomSeed,
    generator_of,
    position_of,
    real_number,
    summed_variables,
    whole_number,
)
from bayesvar.common.horizons import checked_horizons
from bayesvar.common.memory import require_memory
from bayesvar.data.checks import place_of
from bayesvar.data.suitability import TREND_TERMS
from bayesvar.errors import ConvergenceWarning, IdentificationWarning, InputError
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import detrend, with_lags
from bayesvar.svarma.conditional_paths import ConditionalPaths, dates_needed
from bayesvar.svarma.laws import Law, standard_draws
from bayesvar.svarma.noncausal_state import noncausal_state
from bayesvar.svarma.process import VARMAProcess, as_laws
from bayesvar.svarma.result import VARMAFit
from bayesvar.svarma.system import require_off_circle

Model = VARMAFit | VARMAProcess
Data: TypeAlias = pd.DataFrame | pd.Series | ArrayLike | None

_BATCHES = 10  # whose spread gives the Monte Carlo error
_FEWEST_EFFECTIVE = 500


def distribution_irf(
    model: Model,
    *,
    shock: str,
    shift: float = 0.0,
    scale: float = 1.0,
    law: Law | None = None,
    horizons: Iterable[int] = range(41),
    quantiles: Iterable[float] = (0.05, 0.5, 0.95),
    cumulative: Cumulative = False,
    draws: int = 100_000,
    random_seed: RandomSeed = None,
) -> xr.Dataset:
    """The change in the distribution of y_{t+k} when `shock` at t is `shift` + `scale` · ξ.

    ξ has the shock's own law, or else `law` moved to mean 0 and variance 1. Earlier shocks are
    known, and all others keep their laws (Gouriéroux and Monfort 2015, section 5.1). `model` is a
    fit or a process, with no autoregressive root inside the circle.

    The result holds a DataArray (horizon, response) for the "mean" and for each of `quantiles`,
    such as "5%", and `plot_irf` draws it whole. Each one's attribute `mcse` is every response's
    largest Monte Carlo error. The parameters are taken as known.
    """
    process = _process_of(model)
    if process.regime.ar_inside:
        raise InputError(
            "The model has autoregressive roots inside the circle, so the past already reflects "
            "today's shocks and they cannot be changed. Use nonlinear_irf."
        )
    spec = _Spec(process, shock, shift, scale, horizons, quantiles, cumulative, draws)
    if (spec.shift, spec.scale, law) == (0, 1, None):
        raise InputError("Say how the shock's distribution changes: give shift, scale or law.")
    generator, count = generator_of(random_seed), _BATCHES * spec.batch
    require_memory(64 * count * len(process.names), f"{count:,} draws", "Ask for fewer.")
    usual = other = standard_draws(process.laws[spec.shock], count, generator)
    if law is not None:
        # Matching ranks leaves as little noise in the differences as can be.
        ranks = usual.argsort().argsort()
        other = np.sort(standard_draws(as_laws([law], 1)[0], count, generator))[ranks]
    pair = np.array([usual, spec.shift + spec.scale * other])
    weights = process.irf(range(spec.steps), cumulative=cumulative).to_numpy()
    later, effects = np.zeros((len(process.names), count)), []
    for matrix in weights:
        # Shocks are alike at all dates, so each horizon adds one term to the sum of the one before.
        shocks = np.array([standard_draws(each, count, generator) for each in process.laws])
        own = matrix[:, spec.shock, None]
        others = later + matrix @ shocks - own * shocks[spec.shock]
        later += matrix @ shocks
        changes = []
        for part in _parts(count):
            outcomes = np.sort(others[:, part] + own * pair[:, None, part])
            before, after = outcomes[..., (spec.levels * outcomes.shape[-1]).astype(int)]
            changes.append(np.hstack([spec.shift * own, after - before]))
        effects.append(changes)
    return _labelled(np.swapaxes(effects, 0, 1), process, spec)


def nonlinear_irf(
    model: Model,
    data: Data = None,
    *,
    shock: str,
    after: Hashable | None = None,
    shift: float = 1.0,
    scale: float = 1.0,
    horizons: Iterable[int] = range(41),
    quantiles: Iterable[float] = (0.05, 0.5, 0.95),
    cumulative: Cumulative = False,
    draws: int = 200_000,
    random_seed: RandomSeed = None,
) -> xr.Dataset:
    """The change in the distribution of y_{t+k} when u_t = Φ⁻¹(F(η_t | past)) is N(shift, scale²).

    η is `shock` and F its distribution given the data up to t - 1, so its nonlinear innovation u
    is otherwise N(0, 1) and independent of the past, on whichever side of the circle the roots are
    (Gouriéroux and Monfort 2015, section 5.2 and appendix 1). `model` is a fit with `ma=0`, or
    such a process with its `data`.

    These are generalised responses (Koop, Pesaran and Potter 1996): the other shocks follow their
    law given u_t and the past. With a root inside the circle, the innovations of different shocks
    depend on one another, so the responses to them overlap and are not separate structural effects.

    The responses depend on the past: `after` is the date t - 1, by default the last. The result is
    like that of `distribution_irf`. Too few effective draws draw a `ConvergenceWarning`.
    """
    process = _process_of(model)
    past = _up_to(_history(model, process, data), after, len(process.lag_coefs))
    spec = _Spec(process, shock, shift, scale, horizons, quantiles, cumulative, draws)
    if not spec.scale:
        raise InputError("scale must be above 0. Give a small one, such as 0.2.")
    units, count = process._system.units, _BATCHES * spec.batch
    system, generator = process._system.scaled(1 / units), generator_of(random_seed)
    dates = dates_needed(system, spec.steps)
    per_variable = 3 * count * spec.steps + dates * (8 * spec.batch + spec.steps * len(units))
    require_memory(
        8 * len(units) * per_variable,
        f"{count:,} draws of the shocks in {dates:,} periods",
        "Ask for fewer draws or horizons.",
    )
    future = ConditionalPaths(system, process.laws, past / units, spec.steps)
    batches = [future.draw(spec.batch, generator) for _ in range(_BATCHES)]
    paths, shocks, log_weights = map(np.concatenate, zip(*batches, strict=True))
    paths[..., spec.summed] = paths[..., spec.summed].cumsum(axis=1)
    effects = [
        _reweighted(paths[part], shocks[part, spec.shock], log_weights[part], spec)
        for part in _parts(count)
    ]
    if not (effective := effects[0][1]) >= _FEWEST_EFFECTIVE:
        ConvergenceWarning.warn(
            f"Only {effective:.0f} of {count:,} draws are effective (needs {_FEWEST_EFFECTIVE}), "
            "so the responses are unreliable. Raise draws, or choose a smaller change or a less "
            "extreme past."
        )
    return _labelled(np.array([changes for changes, _ in effects]) * units[:, None], process, spec)


def causal_split(model: Model, data: Data = None) -> pd.DataFrame:
    """y_t = Σ_{k≥0} Ψ_k η_{t-k} + Σ_{k<0} Ψ_k η_{t-k}: the "causal" and the "noncausal" part.

    `model` is a fit with `ma=0`, whose data are split without their trend, or such a process with
    its `data`. Each part is an exact function of the last p rows, so the first p - 1 are left out.
    The columns are (part, variable).
    """
    process = _process_of(model)
    frame, units = _history(model, process, data), process._system.units
    lags, n, _ = process.lag_coefs.shape
    left, _, right = noncausal_state(process._system.scaled(1 / units).lag_coefs)
    noncausal = with_lags(frame.to_numpy() / units, lags - 1) @ (right[:n] @ left).T * units
    whole = frame.iloc[lags - 1 :]
    causal = whole - noncausal
    parts = {"causal": causal, "noncausal": whole - causal}
    return pd.concat(parts, axis=1, names=["part", "variable"])


class _Spec:
    """The checked arguments that both kinds of response take."""

    def __init__(
        self,
        process: VARMAProcess,
        shock: str,
        shift: float,
        scale: float,
        horizons: Iterable[int],
        quantiles: Iterable[float],
        cumulative: Cumulative,
        draws: int,
    ) -> None:
        self.horizons = checked_horizons(horizons)
        self.steps = int(self.horizons.max(initial=0)) + 1
        self.shock = position_of(shock, process.names, argument="shock")
        self.shift = real_number(shift, "shift")
        self.scale = real_number(scale, "scale", minimum=0)
        given = quantiles if np.iterable(quantiles) else [quantiles]
        self.levels = np.unique(
            [real_number(q, "Each of quantiles", above=0, below=1) for q in given]
        )
        self.summed = summed_variables(cumulative, process.names)
        self.batch = whole_number(draws, "draws", minimum=1000) // _BATCHES


def _process_of(model: Model) -> VARMAProcess:
    if isinstance(model, VARMAFit):
        if not model.ok:
            IdentificationWarning.warn(f"This rests on a fit that is not ok. {model.problems[0]}")
        model = model.process
    if not isinstance(model, VARMAProcess):
        raise InputError(f"model must be a VARMAFit or VARMAProcess, not a {type(model).__name__}.")
    require_off_circle(model.ar_roots, "autoregressive")
    return model


def _history(model: Model, process: VARMAProcess, data: Data) -> pd.DataFrame:
    """The data without a trend, for a model that is a pure autoregression."""
    if len(process.ma_coefs) or not len(process.lag_coefs):
        raise InputError(f"This needs ma=0 and ar of at least 1, but the model is {process!r}.")
    if isinstance(model, VARMAFit) == (data is not None):
        raise InputError("Give data with a VARMAProcess, and none with a fit, which has its own.")
    if isinstance(model, VARMAFit):
        frame = model.data
        frame[:] = detrend(frame.to_numpy(), TREND_TERMS[model.trend])
        return frame
    return process._checked(data)


def _up_to(frame: pd.DataFrame, after: Hashable | None, lags: int) -> Floats:
    dates = frame.index
    try:
        row = len(dates) - 1 if after is None else dates.get_loc(after)
    except (KeyError, TypeError, pd.errors.InvalidIndexError):
        row = -1
    if not isinstance(row, int | np.integer) or row < lags - 1:
        raise InputError(
            f"after must be one date from {place_of(dates[lags - 1])} to {place_of(dates[-1])}, "
            f"not {after!r}."
        )
    return frame.to_numpy()[: row + 1]


def _parts(count: int) -> list[slice]:
    """All draws, and then each batch."""
    size = count // _BATCHES
    return [slice(None), *(slice(start, start + size) for start in range(0, count, size))]


def _reweighted(
    paths: Floats, shocks: Floats, log_weights: Floats, spec: _Spec
) -> tuple[Floats, float]:
    """The effects (step, response, statistic), and the fewer effective draws of the two laws.

    Each draw stands for an interval of the innovation, and takes that interval's new probability.
    """
    order, weights = shocks.argsort(), np.empty((2, len(shocks)))
    weights[0] = special.softmax(log_weights)
    edges = special.ndtri(weights[0, order].cumsum()[:-1].clip(max=1))
    weights[1, order] = np.diff(
        special.ndtr((edges - spec.shift) / spec.scale), prepend=0, append=1
    )
    effects = []
    for outcomes in paths.reshape(len(paths), -1).T:
        ranked = outcomes.argsort()
        before, after = (
            outcomes[ranked[below[:-1].searchsorted(spec.levels)]]
            for below in weights[:, ranked].cumsum(axis=1)
        )
        effects.append([(weights[1] - weights[0]) @ outcomes, *(after - before)])
    return np.reshape(effects, (*paths.shape[1:], -1)), 1 / (weights**2).sum(axis=1).max()


def _labelled(effects: Floats, process: VARMAProcess, spec: _Spec) -> xr.Dataset:
    """From `effects` by (part of the draws, step, response, statistic)."""
    effects = np.where(spec.horizons[:, None, None] < 0, 0, effects[:, spec.horizons.clip(min=0)])
    errors = effects[1:].std(axis=0, ddof=1).max(axis=0) / np.sqrt(_BATCHES)
    names, summed = process.names, int(len(spec.summed) == len(process.names))
    labels = ["mean", *(f"{100 * level:.10g}%" for level in spec.levels)]
    arrays = {
        label: (("horizon", "response"), effects[0, ..., k], {"cumulative": summed, "mcse": se})
        for k, (label, se) in enumerate(zip(labels, errors.T, strict=True))
    }
    coords = {"horizon": spec.horizons, "response": list(names), "shock": names[spec.shock]}
    return xr.Dataset(arrays, coords)
