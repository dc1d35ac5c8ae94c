"""Draws from the prior, and data simulated from the prior or the posterior."""

from typing import overload

import numpy as np
import xarray as xr
from scipy.stats import invwishart

from bayesvar.checking.stationary import stationary_path
from bayesvar.common.arguments import RandomSeed, generator_of, whole_number
from bayesvar.common.memory import require_memory
from bayesvar.errors import InputError
from bayesvar.model.var import NoncausalVAR, design_of, standardize
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import at_one
from bayesvar.numerics.stability import is_stable
from bayesvar.posterior.arviz_compat import Container, build_container, read_group
from bayesvar.posterior.fit import (
    Fit,
    Parameters,
    build_fit,
    spaced_draws,
    with_groups,
)

# Below this share of stable draws, rejection is too slow and the prior is not what it seems.
_LEAST_STABLE_MASS = 1e-3
_BATCH = 1000
_TRIALS_BEFORE_GIVING_UP = 20_000


@overload
def sample_prior_predictive(
    model: Fit, *, draws: int = ..., random_seed: RandomSeed = ...
) -> Fit: ...
@overload
def sample_prior_predictive(
    model: NoncausalVAR, *, draws: int = ..., random_seed: RandomSeed = ...
) -> Container: ...
def sample_prior_predictive(
    model: NoncausalVAR | Fit, *, draws: int = 500, random_seed: RandomSeed = None
) -> Container | Fit:
    """Draw θ from the prior, cut to the stable region, and then y_1..y_T from p(y | θ).

    The draws of θ are exact and independent. Each path is stationary about the model's fitted
    trend, with the dates and units of the data. The result is ArviZ's container with the groups
    `prior`, `prior_predictive` and `observed_data`. Given a `Fit` in place of a model, it is a
    new `Fit` that has these groups as well as its own.
    """
    spec = model.model if isinstance(model, Fit) else model
    if not isinstance(spec, NoncausalVAR):
        raise InputError(f"model must be a NoncausalVAR or a Fit, not a {type(model).__name__}.")
    draws = whole_number(draws, "draws", minimum=1)
    _check_memory(spec, draws)
    generator = generator_of(random_seed)
    parameters = _prior_draws(spec, draws, generator)
    labelled = build_fit(spec, parameters).idata
    groups = {
        "prior": read_group(labelled, "posterior"),
        "prior_predictive": _simulated(spec, parameters, generator),
        "observed_data": read_group(labelled, "observed_data"),
    }
    return with_groups(model, groups) if isinstance(model, Fit) else build_container(groups)


def sample_posterior_predictive(
    fit: Fit, *, draws: int | None = 250, random_seed: RandomSeed = None
) -> Fit:
    """Draw a new history y_1..y_T from p(y | θ) for posterior draws θ.

    `draws` evenly spaced draws of each chain are used, or all where there are fewer; they keep
    their labels. Each path is stationary about the model's fitted trend, with the dates and units
    of the data. It is another history that the model could have made, not a fit to this one.
    The result is a new `Fit` whose `idata` also has the group `posterior_predictive`.
    """
    parameters, labels = spaced_draws(fit, draws)
    _check_memory(fit.model, parameters.dof.size)
    paths = _simulated(fit.model, parameters, generator_of(random_seed))
    return with_groups(fit, {"posterior_predictive": paths.assign_coords(labels)})


def stable_normal(
    sd: Floats, draws: int, generator: np.random.Generator, *, least_mass: float, advice: str
) -> tuple[Floats, float]:
    """`draws` stable polynomials from N(0, sd²) by rejection, and the share that was stable."""
    kept: list[Floats] = []
    found = trials = 0
    while found < draws:
        if trials >= _TRIALS_BEFORE_GIVING_UP and found < least_mass * trials:
            raise InputError(
                f"The stable region has almost no prior mass: {found} of {trials:,} normal draws "
                f"fell in it, and {least_mass:.1%} are needed. {advice}"
            )
        proposals = sd * generator.standard_normal((_BATCH, *sd.shape))
        kept.append(proposals[list(map(is_stable, proposals))])
        found, trials = found + len(kept[-1]), trials + _BATCH
    return np.concatenate(kept)[:draws], found / trials


def _prior_draws(model: NoncausalVAR, draws: int, generator: np.random.Generator) -> Parameters:
    """One chain of independent draws, in the units of the data."""
    standardized, n = standardize(model), len(model.names)
    lag_coefs, lead_coefs = (
        stable_normal(
            sd,
            draws,
            generator,
            least_mass=_LEAST_STABLE_MASS,
            advice=f"Lower the prior's {kind}_tightness or cross, or raise its decay.",
        )[0]
        for kind, sd in (("lag", standardized.lag_sd), ("lead", standardized.lead_sd))
    )
    scale = np.reshape(invwishart.rvs(n + 2, np.eye(n), draws, generator), (draws, n, n))
    # An exponential cut at 2 is the same exponential moved by 2.
    dof = 2 + generator.exponential(standardized.dof_mean, draws)
    exog_coefs = generator.normal(0, standardized.exog_sd, (draws, *standardized.exog_sd.shape))
    standardized.to_data_units(lag_coefs, lead_coefs, scale, exog_coefs)
    return Parameters(lag_coefs, lead_coefs, scale, dof, exog_coefs).at(None)


def _simulated(
    model: NoncausalVAR, parameters: Parameters, generator: np.random.Generator
) -> xr.Dataset:
    """A path for each draw, labelled like the data. Beyond them, regressors are at their means."""
    x = design_of(model)
    observed = read_group(build_fit(model, parameters).idata, "observed_data")["y"]
    chains, draws = parameters.dof.shape
    paths = np.empty((chains, draws, *observed.shape))
    for draw in np.ndindex(chains, draws):
        lag_coefs, lead_coefs, scale, dof, exog_coefs = parameters.at(draw)
        units = np.sqrt(np.diag(scale))
        ratios = units / units[:, None]
        paths[draw] = units * stationary_path(
            np.ascontiguousarray(lag_coefs * ratios),
            np.ascontiguousarray(lead_coefs * ratios),
            scale / np.outer(units, units),
            float(dof),
            len(observed),
            generator,
            drive=(x - x.mean(axis=0)) @ exog_coefs.T / units,
        )
        if x.size:
            paths[draw] += np.linalg.solve(
                at_one(lag_coefs, lead_coefs), exog_coefs @ x.mean(axis=0)
            )
    paths += observed.values - model.detrended.to_numpy()
    return xr.Dataset(
        {"y": (("chain", "draw", *observed.dims), paths)},
        coords={"chain": np.arange(chains), "draw": np.arange(draws), **observed.coords},
        attrs={"inference_library": "bayesvar"},
    )


def _check_memory(model: NoncausalVAR, paths: int) -> None:
    size = model.data.size + 2 * (model.lags + model.leads + 1) * len(model.names) ** 2
    require_memory(8 * paths * size, f"{paths:,} simulated data sets", "Ask for fewer draws.")
