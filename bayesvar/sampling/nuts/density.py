"""The PyMC model's log density, compiled, in coordinates in which it is nearly standard normal.

A position x maps to centre + factor · x, which is a point of `model.density` followed by the
unconstrained own parameters of the prior and of the law. The coordinates come from a Gibbs pilot,
but any others would give the same posterior: the density is PyMC's, times their Jacobian.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bayesvar.model.parameters import Parameters
from bayesvar.model.pymc_layout import Layout
from bayesvar.model.standardized import StandardizedModel
from bayesvar.model.state import Chart, State
from bayesvar.model.var import NoncausalVAR, blocks_of
from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.starts import starting_state
from bayesvar.sampling.nuts.model import add_parts, equations_with_leads
from bayesvar.sampling.nuts.terms import errors_in


class Coordinates(NamedTuple):
    chart: Chart
    centre: Floats
    factor: Floats


class Evaluation(NamedTuple):
    """The density at a position, and the parameters there in standardised units."""

    log_density: float  # as if there were no stability constraint
    gradient: Floats
    wall: float  # the constraint's term: 0 or -∞
    parameters: Parameters


@dataclass(frozen=True)
class _Form:
    """What a compilation depends on. The data and the prior's arrays are its arguments."""

    orders: tuple[int, int, tuple[int, ...]]
    blocks: tuple[str, ...]
    constants: str
    model: StandardizedModel = field(compare=False)


class Density:
    """Compiles when it is made, unless a model of the same form came before. Thread-safe."""

    def __init__(self, model: NoncausalVAR) -> None:
        standardized: Any = model._standardized
        self._data = [np.array(array, np.float64, order="C") for array in _arrays(standardized)]
        self._blocks = tuple(blocks_of(model))
        constants = (
            [type(kernel) for kernel in (standardized.prior, standardized.law)],
            [np.asarray(value).tolist() for value in _leaves(standardized.law)],
            len(standardized.x) * model.errors._stochastic,
            [array.shape[number < 2 :] for number, array in enumerate(self._data)],
        )
        orders = model.lags, model.leads, equations_with_leads(model)
        # PyTensor 2 would otherwise call the C compiler hundreds of times, only to fold constants.
        with pytensor.config.change_flags(cxx=""):
            form = _Form(orders, self._blocks, repr(constants), standardized)
            self._function, self.size = _compile(form)
        self.at(np.zeros(self.size), standardized.prior.flat_chart())

    def __call__(self, position: Floats, coordinates: Coordinates) -> Evaluation:
        chart, centre, factor = coordinates
        found = self.at(centre + factor @ position, chart)
        return found._replace(gradient=found.gradient @ factor)

    def at(self, point: Floats, chart: Chart) -> Evaluation:
        """The same before the linear map."""
        value, gradient, wall, *blocks = self._function(point, *chart, *self._data)
        parameters = Parameters(dict(zip(self._blocks, blocks, strict=True)))
        return Evaluation(float(value), gradient, wall, parameters)


def own_values(model: StandardizedModel, states: State) -> list[Floats]:
    """The unconstrained own parameters of the prior and of the law, in each of `states`."""
    return [model.prior.unconstrained(states.hyper), model.law.unconstrained(states.shape)]


def _arrays(model: StandardizedModel) -> list[Floats]:
    return [model.y, model.x, model.exog_sd, *filter(_is_real, _leaves(model.prior))]


def _is_real(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == np.float64


def _leaves(kernel: Any) -> list[Any]:
    return [x for part in kernel for x in _leaves(part)] if isinstance(kernel, tuple) else [kernel]


def _symbolic(kernel: Any) -> Any:
    """`kernel` with a PyTensor variable for each real array."""
    if hasattr(kernel, "_make"):
        return kernel._make(map(_symbolic, kernel))
    return pt.tensor(shape=kernel.shape) if _is_real(kernel) else kernel


@lru_cache(maxsize=16)
def _compile(form: _Form) -> tuple[Callable[..., Any], int]:
    """The function, and the length of its point."""
    standardized: Any = form.model
    n, regressors = standardized.exog_sd.shape
    y, x = (pt.tensor(shape=(None, columns)) for columns in (n, regressors))
    exog_sd, prior = _symbolic(standardized.exog_sd), _symbolic(standardized.prior)
    fields, law = [x for x in _leaves(prior) if isinstance(x, pt.Variable)], form.model.law
    layout = Layout(tuple(map(str, range(n))), *form.orders, np.ones(n), range(len(standardized.x)))
    with pm.Model(model=None) as model:
        exog = pm.Normal("exog_coefs", 0.0, exog_sd) if regressors else exog_sd
        found = add_parts(
            prior, law, layout, lambda lags, leads: errors_in(y, x, lags, leads, exog)
        )
    wall = sum((term for term in model.potentials if term.name != "likelihood"), pt.zeros(()))
    smooth = model.logp([*model.free_RVs, model["likelihood"]])
    variables = found | {"exog_coefs": exog} | model.named_vars
    others = model.replace_rvs_by_values([wall, *(variables[name] for name in form.blocks)])

    flat = standardized.prior.flat_chart()
    state = starting_state(standardized, 0, np.random.default_rng(0))
    sizes = [state.lag_coefs.size + standardized.free_leads.sum(), law.point_size()]
    sizes += [n * regressors, *(own.size for own in own_values(standardized, state.at(None)))]
    point, ends = pt.dvector("point"), np.cumsum([0, *sizes]).tolist()
    of_coefs, of_scale, of_exog, of_prior, of_shape = (point[a:b] for a, b in pairwise(ends))
    chart = _symbolic(flat)
    values, log_jacobian = prior.pymc_values(layout, chart, of_coefs, of_prior)
    more, more_jacobian = law.pymc_values(layout, of_scale, of_shape)
    values |= more | {"exog_coefs": of_exog.reshape((n, regressors))}
    # Any other free variable is a scalar that the Gibbs sampler has no use for.
    spare = [rv.name for rv in model.free_RVs if rv.name not in values]
    values |= {name: point[ends[-1] + k] for k, name in enumerate(spare)}
    smooth, *others = graph_replace(
        [smooth, *others], {model.rvs_to_values[rv]: values[rv.name] for rv in model.free_RVs}
    )
    smooth = pm.pytensorf.rewrite_pregrad(smooth + log_jacobian + more_jacobian)
    function = pm.compile(
        [point, *chart, y, x, exog_sd, *fields],
        [smooth, pytensor.grad(smooth, point), *others],
        mode="NUMBA",
        on_unused_input="ignore",
    )
    return for_threads(function), ends[-1] + len(spare)


def for_threads(function: Any) -> Callable[..., Any]:
    """A PyTensor function that chains can share. It keeps state between calls; Numba's does not."""
    try:
        bare = function.vm.jit_fn
        bare.targetoptions["nogil"] = True
        return bare
    except (AttributeError, TypeError):  # PyTensor does not promise these, so take turns instead
        lock = threading.Lock()

    def call(*arguments: Any) -> Any:
        with lock:
            return function(*arguments)

    return call
