"""Prior times likelihood with all their constants, for many points at once.

A point is that of `model.density`. Its "tail" holds the unconstrained own parameters of the prior
and of the law, which that density takes as given.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesvar.model.density import locate, log_density, point_size
from bayesvar.model.parameters import Parameters
from bayesvar.model.state import Chart, State, Target, errors_of
from bayesvar.model.var import NoncausalVAR
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.moments import overwrite
from bayesvar.numerics.stability import is_stable
from bayesvar.sampling.gibbs.starts import starting_state


class Draws(NamedTuple):
    """Posterior draws with one leading axis."""

    states: State
    tails: Floats

    def at(self, rows: Ints) -> "Draws":
        return Draws(self.states.at(rows), self.tails[rows])


class Integrand:
    """p(y | θ) p(θ) in the data's units, short of dividing by the prior's stable mass.

    The law may fit its coordinates to some posterior draws `near`, with one leading axis.
    """

    def __init__(self, model: NoncausalVAR, near: Parameters | None = None):
        self.model = standardized = model._standardized
        self.periods = len(standardized.x)
        self.scratch = starting_state(standardized, 0, np.random.default_rng(0))
        states = self.scratch.at(None) if near is None else standardized.packed(near)
        self._law = standardized.law.marginal(states)
        self.target = target = standardized.target._replace(law=self._law)
        first_lead = self.scratch.lag_coefs.size
        self.leads = slice(first_lead, first_lead + len(target.free_leads))
        self.size = point_size(target, self.scratch)
        self._of_prior = target.prior.unconstrained(self.scratch.hyper[None]).shape[1]
        self.constant = 0.5 * np.log(target.exog_precision / (2 * math.pi)).sum()
        self.constant -= self.periods * np.log(standardized.units).sum()

    def draws(self, parameters: Parameters, columns: Ints) -> Draws:
        """Those draws of every chain, one chain after the other."""
        states = self.model.packed(parameters.at(np.s_[:, columns]).pooled())
        states, of_law = self._law.located(states)
        return Draws(states, np.hstack([self.target.prior.unconstrained(states.hyper), of_law]))

    def free_leads(self, draws: Draws) -> Floats:
        return draws.states.lead_coefs.reshape(len(draws.tails), -1)[:, self.target.free_leads]

    def chart(self, draws: Draws) -> Chart:
        """Coordinates that suit the posterior near `draws`."""
        mean = State(*(block.mean(axis=0) for block in draws.states))
        weights = self.model.law.usual_weights(mean, errors_of(self.model.target, mean))
        return self.target.prior.fit_chart(self.model.target, [mean._replace(weights=weights)])

    def points(self, chart: Chart, draws: Draws) -> Floats:
        points = np.empty((len(draws.tails), self.size))
        _locate(self.target, chart, draws.states, points)
        return points

    def log_values(self, chart: Chart, points: Floats, tails: Floats) -> Floats:
        """The log integrand, which is -∞ where a polynomial is unstable."""
        hypers, shapes, rest = self._constrained(tails)
        no_room = np.empty((len(points), 0))
        kernels = _evaluate(self.target, chart, self.scratch, points, hypers, shapes, no_room)
        return np.where(np.isfinite(kernels), kernels + rest + self.constant, -np.inf)

    def gradients(self, chart: Chart, points: Floats, tails: Floats) -> Floats:
        """The derivative of the log integrand by each point, with its tail held still."""
        gradients, (hypers, shapes, _) = np.empty(points.shape), self._constrained(tails)
        _evaluate(self.target, chart, self.scratch, points, hypers, shapes, gradients)
        return gradients

    def _constrained(self, tails: Floats) -> tuple[Floats, Floats, Floats]:
        hypers, of_prior = self.target.prior.constrained(tails[:, : self._of_prior])
        shapes, of_law = self._law.constrained(tails[:, self._of_prior :], self.periods)
        return hypers.copy(), shapes.copy(), of_prior + of_law


@compiled
def _locate(target: Target, chart: Chart, states: State, points: Floats) -> None:
    lags, leads, exog, hyper, scale, shape, weights = states
    for k in range(len(points)):
        state = State(lags[k], leads[k], exog[k], hyper[k], scale[k], shape[k], weights[k])
        locate(target, chart, state, points[k])


@compiled
def _evaluate(
    target: Target,
    chart: Chart,
    state: State,
    points: Floats,
    hypers: Floats,
    shapes: Floats,
    gradients: Floats,
) -> Floats:
    """`log_density` at each point, or its gradient where `gradients` has room for it."""
    values = np.empty(len(points))
    for k in range(len(points)):
        overwrite(state.hyper, hypers[k])
        overwrite(state.shape, shapes[k])
        values[k] = log_density(target, chart, points[k], state, gradients[k])
        if math.isfinite(values[k]) and not (
            is_stable(state.lag_coefs) and is_stable(state.lead_coefs)
        ):
            values[k] = -math.inf
    return values
