"""The noncausal VAR as a PyMC model, with the same prior as the Gibbs samplers."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesvar.errors import InputError
from bayesvar.model.standardized import StandardizedModel
from bayesvar.model.var import NoncausalVAR, likelihood_arrays, standardize
from bayesvar.numerics.arrays import Floats
from bayesvar.posterior.fit import PARAMETER_DIMS, require_model
from bayesvar.sampling.nuts.terms import Tensor, log_likelihood, pymc_stability

# A polynomial is stable if its rows' absolute sums are below one. These two add up to less.
_LARGEST_START = 0.8
_ROOM_FOR_JITTER = 0.15


class Variables(NamedTuple):
    """The parameters as PyMC variables in the units of the data. An absent block has length 0."""

    lag_coefs: Tensor
    lead_coefs: Tensor
    scale: Tensor
    dof: Tensor


class Prior(NamedTuple):
    """The prior in the units of the data, as arrays or PyTensor variables."""

    lag_sd: Tensor  # (r, n, n)
    lead_sd: Tensor  # (s, equations with leads, n)
    exog_sd: Tensor  # (n, k)
    dof_mean: Tensor
    units: Floats  # (n,): the scale matrix of Σ's inverse Wishart is diag(units²)
    with_leads: tuple[int, ...]  # the equations that have leads


def pymc_model(model: NoncausalVAR) -> pm.Model:
    """The posterior of `model` as a `pymc.Model`, to read, sample and extend.

    It holds `pymc_parameters(model)` and the potentials `likelihood`, `stable_lags` and
    `stable_leads`. A plain `pm.sample()` gives only stable draws, and `as_fit` takes its result.
    """
    with pm.Model() as result:
        variables, exog_coefs, whitener = _declare(model, None, None)
        y, x = map(pt.as_tensor, likelihood_arrays(model))
        add_potentials(y, x, variables, exog_coefs, whitener)
    return result


def pymc_parameters(
    model: NoncausalVAR, *, lag_tightness: Tensor = None, lead_tightness: Tensor = None
) -> Variables:
    """Add Π, Φ, Σ and λ with `model`'s prior to the open `pm.Model`, and return them in that order.

    They are named `lag_coefs`, `lead_coefs`, `scale` and `dof`, and obey `no_leads`. A tightness
    given here, a number or a PyMC variable, replaces the prior's. The coefficients' prior is not
    yet cut to the stable region: add `pymc_stability` for that, and `pymc_log_likelihood`.

    Where `model` has regressors, D is added too. Look it up in the `pm.Model` as "exog_coefs".
    """
    if pm.Model.get_context(error_if_none=False) is None:
        raise InputError("Call pymc_parameters inside a `with pm.Model():` block.")
    return _declare(model, lag_tightness, lead_tightness)[0]


def add_potentials(
    y: Tensor, x: Tensor, variables: Variables, exog_coefs: Tensor, whitener: Tensor
) -> None:
    lag_coefs, lead_coefs, _, dof = variables
    likelihood = log_likelihood(y, x, lag_coefs, lead_coefs, exog_coefs, whitener, dof)
    pm.Potential("likelihood", likelihood)
    for name, coefs in (("stable_lags", lag_coefs), ("stable_leads", lead_coefs)):
        if coefs.type.shape[0]:
            pm.Potential(name, pymc_stability(coefs))


def add_parameters(
    prior: Prior, names: tuple[str, ...], starts: dict[str, "Start"]
) -> tuple[Variables, Tensor]:
    """The variables, and the lower triangular W with Σ⁻¹ = W'W."""
    n, lags, leads = len(names), prior.lag_sd.type.shape[0], prior.lead_sd.type.shape[0]
    coords = {
        "lag": range(1, lags + 1),
        "lead": range(1, leads + 1),
        "equation": names,
        "variable": names,
    }
    pm.modelcontext(None).add_coords({dim: list(at) for dim, at in coords.items() if len(at)})

    lag_coefs = pt.as_tensor(np.zeros((lags, n, n)))
    if lags:
        lag_coefs = _normal(
            "lag_coefs", prior.lag_sd, PARAMETER_DIMS["lag_coefs"], starts.get("lag")
        )
    lead_coefs = _add_leads(prior, names, starts.get("lead"))
    whitener = _add_bartlett_factor(n) / prior.units
    root = pt.linalg.solve_triangular(whitener, pt.as_tensor(np.eye(n)), lower=True)
    scale = pm.Deterministic("scale", pt.dot(root, root.T), dims=PARAMETER_DIMS["scale"])
    # An exponential that is cut at 2 is 2 plus the same exponential.
    dof = pm.Deterministic("dof", 2 + pm.Exponential("dof_above_two", scale=prior.dof_mean))
    return Variables(lag_coefs, lead_coefs, scale, dof), whitener


class Start(NamedTuple):
    """Where a block of coefficients starts, and how far a sampler's jitter of ±1 moves it."""

    point: Floats
    step: Floats


def _declare(
    model: NoncausalVAR, lag_tightness: Tensor, lead_tightness: Tensor
) -> tuple[Variables, Tensor, Tensor]:
    """The variables, D and W."""
    require_model(model)
    standardized = standardize(model)
    y, units, n = standardized.y, standardized.units, len(model.names)
    rows = equations_with_leads(model)
    ratios = units[:, None] / units
    # The lags start with each variable's persistence; the leads only if there are no lags.
    persistence = np.diag((y[1:] * y[:-1]).sum(axis=0) / (y * y).sum(axis=0))
    sds, starts = {}, {}
    for kind, sd, equations, tightness in (
        ("lag", standardized.lag_sd, list(range(n)), lag_tightness),
        ("lead", standardized.lead_sd, list(rows), lead_tightness),
    ):
        point = np.zeros_like(sd)
        if len(sd) and (kind == "lag" or not model.lags):
            limit = np.minimum(4 * sd[0], _LARGEST_START)
            point[0] = np.clip(persistence, -limit, limit)
        step = np.minimum(sd, _ROOM_FOR_JITTER / (n * max(len(sd), 1)))
        starts[kind] = Start(point[:, equations], (step * ratios)[:, equations])
        sds[kind] = pt.as_tensor((sd * ratios)[:, equations])
        if tightness is not None:
            if pt.as_tensor(tightness).ndim:
                raise InputError(f"{kind}_tightness must be a scalar.")
            sds[kind] *= tightness / getattr(model.prior, f"{kind}_tightness")
    exog_sd = standardized.exog_sd * units[:, None] / standardized.x_units
    prior = Prior(
        sds["lag"], sds["lead"], pt.as_tensor(exog_sd), standardized.dof_mean, units, rows
    )
    variables, whitener = add_parameters(prior, model.names, starts)
    if not model.regressors:
        return variables, prior.exog_sd, whitener
    pm.modelcontext(None).add_coord("regressor", list(model.regressors))
    start = Start(np.zeros_like(exog_sd), _ROOM_FOR_JITTER * exog_sd / standardized.exog_sd)
    dims = PARAMETER_DIMS["exog_coefs"]
    if not model.intercept:
        return variables, _normal("exog_coefs", prior.exog_sd, dims, start), whitener
    centred = _normal("centred_exog_coefs", prior.exog_sd, dims, start)
    exog_coefs = pm.Deterministic(
        "exog_coefs", _uncentred(centred, variables, standardized), dims=dims
    )
    return variables, exog_coefs, whitener


def _uncentred(centred: Tensor, variables: Variables, standardized: StandardizedModel) -> Tensor:
    """D, from the coefficients that hold where y and x are measured from their means."""
    shift = pt.as_tensor(standardized.origins)
    for coefs in (variables.lead_coefs, variables.lag_coefs):
        shift -= pt.dot(coefs.sum(axis=0), shift)
    return pt.inc_subtensor(centred[:, 0], shift - pt.dot(centred, standardized.x_origins))


def equations_with_leads(model: NoncausalVAR) -> tuple[int, ...]:
    return tuple(i for i, name in enumerate(model.names) if name not in model.no_leads)


def _add_leads(prior: Prior, names: tuple[str, ...], start: Start | None) -> Tensor:
    leads, n, dims = prior.lead_sd.type.shape[0], len(names), PARAMETER_DIMS["lead_coefs"]
    coefs = pt.as_tensor(np.zeros((leads, n, n)))
    if not leads:
        return coefs
    if len(prior.with_leads) == n:
        return _normal("lead_coefs", prior.lead_sd, dims, start)
    if prior.with_leads:
        pm.modelcontext(None).add_coord("free_equation", [names[i] for i in prior.with_leads])
        free = _normal(
            "free_lead_coefs", prior.lead_sd, ("lead", "free_equation", "variable"), start
        )
        coefs = pt.set_subtensor(coefs[:, list(prior.with_leads)], free)
    return pm.Deterministic("lead_coefs", coefs, dims=dims)


def _add_bartlett_factor(n: int) -> Tensor:
    """Lower triangular W such that W'W is Wishart with scale I and n + 2 degrees of freedom."""
    squares = pm.ChiSquared("bartlett_squares", nu=3.0 + np.arange(n), dims="equation")
    factor = pt.set_subtensor(pt.zeros((n, n))[np.diag_indices(n)], pt.sqrt(squares))
    if n == 1:
        return factor
    rows, columns = np.tril_indices(n, -1)
    return pt.set_subtensor(factor[rows, columns], pm.Normal("bartlett_lower", shape=len(rows)))


def _normal(name: str, sd: Tensor, dims: tuple[str, ...], start: Start | None) -> Tensor:
    """N(0, sd²) coefficients. An `initval` would bar `pm.do` and the like, so none is used."""
    shape = sd.type.shape
    if start is None:
        return pm.Normal(name, 0.0, sd, shape=shape, dims=dims)
    coefs = pm.CustomDist(
        name,
        sd,
        dist=lambda sd, size: pm.Normal.dist(0.0, sd, size=size),
        support_point=lambda *_: pt.as_tensor(start.point),
        class_name="Minnesota",
        default_transform=InSteps(start.step),
        shape=shape,
        dims=dims,
    )
    return pt.specify_shape(coefs, shape)


class InSteps(Transform):
    """Samplers see a coefficient divided by `step`, so that their jitter leaves it stable."""

    name = "steps"

    def __init__(self, step: Floats) -> None:
        self.step = step

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        return value / self.step

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        return value * self.step

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        return pt.zeros_like(value) + np.log(self.step)
