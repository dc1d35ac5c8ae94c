"""The PyMC model's log density, compiled, in coordinates in which it is nearly standard normal.

A position x maps to (Z, the free elements of Φ, W, D, log(λ - 2)) = centre + factor · x, then to
Π = Z H(Φ)⁻¹ as in `gibbs.density`. The coordinates come from a Gibbs pilot, but any others would
give the same posterior: the density is PyMC's, times the Jacobian |det H|⁻ⁿ.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bayesvar.model.var import NoncausalVAR, standardize
from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.density import Chart
from bayesvar.sampling.nuts.model import (
    Prior,
    add_parameters,
    add_potentials,
    equations_with_leads,
)
from bayesvar.sampling.nuts.terms import Tensor, side_by_side


class Coordinates(NamedTuple):
    chart: Chart
    centre: Floats
    factor: Floats


class Evaluation(NamedTuple):
    """The density at a position, and the parameters there in standardised units."""

    log_density: float  # as if there were no stability constraint
    gradient: Floats
    wall: float  # the constraint's term: 0 or -∞
    lag_coefs: Floats
    lead_coefs: Floats
    whitener: Floats
    dof: Floats
    exog_coefs: Floats


class Density:
    """Compiles when it is made, unless a model of the same shape came before. Thread-safe."""

    def __init__(self, model: NoncausalVAR) -> None:
        standardized = standardize(model)
        n, rows = len(model.names), equations_with_leads(model)
        # PyTensor 2 would otherwise call the C compiler hundreds of times, only to fold constants.
        with pytensor.config.change_flags(cxx=""):
            self._function = _compile(n, model.lags, model.leads, rows, standardized.x.shape[1])
        arrays = (
            standardized.y,
            standardized.x,
            standardized.lag_sd,
            standardized.lead_sd[:, list(rows)],
            standardized.exog_sd,
            standardized.dof_mean,
        )
        self._data = [np.array(array, dtype=np.float64, order="C") for array in arrays]
        size = sum(np.size(sd) for sd in arrays[2:5]) + n * (n + 1) // 2 + 1
        self._function(np.zeros(size), *flat_chart(n, model.lags, model.leads), *self._data)

    def __call__(self, position: Floats, coordinates: Coordinates) -> Evaluation:
        chart, centre, factor = coordinates
        found = self.at(centre + factor @ position, chart)
        return found._replace(gradient=found.gradient @ factor)

    def at(self, point: Floats, chart: Chart) -> Evaluation:
        """The same before the linear map."""
        value, *rest = self._function(point, *chart, *self._data)
        return Evaluation(float(value), *rest)


def flat_chart(n: int, lags: int, leads: int) -> Chart:
    """The chart with H = I."""
    return Chart(np.zeros((n, leads * n)), np.zeros((leads * n, lags * lags * n)))


@lru_cache(maxsize=16)
def _compile(
    n: int, lags: int, leads: int, with_leads: tuple[int, ...], regressors: int
) -> Callable[..., Any]:
    """The data and the prior are arguments, so that one compilation serves many models."""
    y = pt.tensor("y", shape=(None, n))
    x = pt.tensor("x", shape=(None, regressors))
    lag_sd = pt.tensor("lag_sd", shape=(lags, n, n))
    lead_sd = pt.tensor("lead_sd", shape=(leads, len(with_leads), n))
    exog_sd = pt.tensor("exog_sd", shape=(n, regressors))
    prior = Prior(lag_sd, lead_sd, exog_sd, pt.dscalar("dof_mean"), np.ones(n), with_leads)
    with pm.Model(model=None) as model:
        variables, whitener = add_parameters(prior, tuple(map(str, range(n))), {})
        exog_coefs = pm.Normal("exog_coefs", 0.0, exog_sd) if regressors else exog_sd
        add_potentials(y, x, variables, exog_coefs, whitener)
    walls = [term for term in model.potentials if term.name != "likelihood"]
    smooth = model.logp([*model.free_RVs, model["likelihood"]])
    others = model.replace_rvs_by_values(
        [sum(walls, pt.zeros(())), *variables[:2], whitener, variables.dof, exog_coefs]
    )

    point = pt.dvector("point")
    chart = [pt.tensor(shape=array.shape) for array in flat_chart(n, lags, leads)]
    values, log_jacobian = _values_at(point, chart, prior)
    smooth, *others = graph_replace(
        [smooth, *others],
        {model.rvs_to_values[rv]: values[rv.name] for rv in model.free_RVs},
    )
    smooth = pm.pytensorf.rewrite_pregrad(smooth + log_jacobian)
    function = pm.compile(
        [point, *chart, y, x, *prior[:4]],
        [smooth, pytensor.grad(smooth, point), *others],
        mode="NUMBA",
        on_unused_input="ignore",
    ).vm.jit_fn
    # Chains run in threads. The bare Numba function keeps no state between calls.
    function.targetoptions["nogil"] = True
    return function


def _values_at(point: Tensor, chart: list[Tensor], prior: Prior) -> tuple[dict[str, Any], Tensor]:
    """The unconstrained value of each free variable, and the log Jacobian up to a constant."""
    (lags, n, _), lead_shape = prior.lag_sd.type.shape, prior.lead_sd.type.shape
    first_lead = lags * n * n
    first_scale = first_lead + int(np.prod(lead_shape))
    lag_row = point[:first_lead].reshape((n, lags * n))
    free_leads = point[first_lead:first_scale].reshape(lead_shape)
    log_jacobian = pt.zeros(())
    if first_scale > first_lead > 0:
        reference, slopes = chart
        empty = pt.as_tensor(np.zeros((lead_shape[0], n, n)))
        lead_coefs = pt.set_subtensor(empty[:, list(prior.with_leads)], free_leads)
        shifts = pt.dot(reference - side_by_side(lead_coefs), slopes)
        blocks = shifts.reshape((n, lags, lags * n)).transpose(1, 0, 2)
        straightener = np.eye(lags * n) + blocks.reshape((lags * n, lags * n))
        lag_row = pt.dot(lag_row, pt.linalg.inv(straightener))
        log_jacobian = -n * pt.log(pt.abs(pt.linalg.det(straightener)))
    rows, columns = np.tril_indices(n)
    values = {
        "lag_coefs": lag_row.reshape((n, lags, n)).transpose(1, 0, 2),
        "lead_coefs": free_leads,
        "free_lead_coefs": free_leads,
        "bartlett_squares": 2 * point[first_scale + np.flatnonzero(rows == columns)],
        "bartlett_lower": point[first_scale + np.flatnonzero(rows != columns)],
        "exog_coefs": point[first_scale + len(rows) : -1].reshape(prior.exog_sd.type.shape),
        "dof_above_two": point[-1],
    }
    return values, log_jacobian
