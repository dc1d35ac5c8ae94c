"""Prior times likelihood with all their constants, for many points at once.

A point is that of `gibbs.density`, and its "tail" is log(λ - 2).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from bayesvar.model.var import NoncausalVAR, standardize
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.polynomials import residuals
from bayesvar.numerics.stability import is_stable
from bayesvar.posterior.fit import Parameters
from bayesvar.sampling.gibbs.density import Chart, log_density, point_of
from bayesvar.sampling.gibbs.geometry import fit_chart
from bayesvar.sampling.gibbs.hamiltonian import overwrite
from bayesvar.sampling.gibbs.state import State, Target, target_of


class Draws(NamedTuple):
    """Posterior draws in standardised units, with one leading axis."""

    lag_coefs: Floats
    lead_coefs: Floats
    scale: Floats
    exog_coefs: Floats
    tails: Floats

    def at(self, rows: Ints) -> "Draws":
        return Draws(*(block[rows] for block in self))


class Integrand:
    """p(y | θ) p(θ) in the data's units, short of dividing by the prior's stable mass."""

    def __init__(self, model: NoncausalVAR):
        self.model = standardized = standardize(model)
        self.target = target = target_of(standardized)
        self.n = n = len(model.names)
        self.periods = len(standardized.x)
        self.scratch = State(
            lag_coefs=np.zeros_like(standardized.lag_sd),
            lead_coefs=np.zeros_like(standardized.lead_sd),
            scale=np.eye(n),
            dof=np.ones(1),
            weights=np.ones(self.periods),
            exog_coefs=np.zeros_like(standardized.exog_sd),
        )
        first_lead = standardized.lag_sd.size
        self.leads = slice(first_lead, first_lead + len(target.free_leads))

        precisions = np.concatenate(
            [target.lag_precision, target.lead_precision, target.exog_precision]
        )
        self.size = len(precisions) + n * (n + 1) // 2
        # Bartlett: W has standard normals below its diagonal, and χ with 3, 4, ... on it.
        halves = (3 + np.arange(n)) / 2
        self.constant = float(
            0.5 * np.log(precisions).sum()
            - 0.5 * (self.size - n) * math.log(2 * math.pi)
            - ((halves - 1) * math.log(2) + gammaln(halves)).sum()
            - math.log(standardized.dof_mean)
            - self.periods * np.log(standardized.units).sum()
        )

    def draws(self, parameters: Parameters, columns: Ints) -> Draws:
        """Those draws of every chain, one chain after the other."""
        rows = np.arange(len(parameters.dof)).repeat(len(columns))
        where = rows, np.resize(columns, len(rows))
        blocks = [
            np.ascontiguousarray(getattr(parameters, name)[where]) for name in Draws._fields[:-1]
        ]
        self.model.from_data_units(*blocks)
        return Draws._make([*blocks, np.log(parameters.dof[where] - 2)])

    def free_leads(self, draws: Draws) -> Floats:
        return draws.lead_coefs.reshape(len(draws.tails), -1)[:, self.target.free_leads]

    def chart(self, draws: Draws) -> Chart:
        """Coordinates that straighten the ridge near `draws`."""
        mean = Draws(*(block.mean(axis=0) for block in draws))
        errors = residuals(self.model.y, mean.lag_coefs, mean.lead_coefs)
        errors -= self.model.x @ mean.exog_coefs.T
        distances = (errors * np.linalg.solve(mean.scale, errors.T).T).sum(axis=1)
        dof = 2 + np.exp(mean.tails)
        centre = self.scratch._replace(
            lead_coefs=mean.lead_coefs, weights=(dof + self.n) / (dof + distances)
        )
        return fit_chart(self.target, [centre])

    def points(self, chart: Chart, draws: Draws) -> Floats:
        points = np.empty((len(draws.tails), self.size))
        _locate(self.target, chart, self.scratch, draws, points)
        return points

    def log_values(self, chart: Chart, points: Floats, tails: Floats) -> Floats:
        """The log integrand, which is -∞ where a polynomial is unstable."""
        excess, n = np.exp(tails), self.n
        dof = 2 + excess
        kernels = _evaluate(self.target, chart, self.scratch, points, dof, np.empty((len(dof), 0)))
        student = gammaln((dof + n) / 2) - gammaln(dof / 2) - n / 2 * np.log(np.pi * dof)
        by_dof = self.periods * student - excess / self.model.dof_mean + tails
        return np.where(np.isfinite(kernels), kernels + by_dof + self.constant, -np.inf)

    def gradients(self, chart: Chart, points: Floats, tails: Floats) -> Floats:
        """The derivative of the log integrand by each point, with its tail held still."""
        gradients = np.empty(points.shape)
        _evaluate(self.target, chart, self.scratch, points, 2 + np.exp(tails), gradients)
        return gradients


@compiled
def _locate(target: Target, chart: Chart, state: State, draws: Draws, points: Floats) -> None:
    for k in range(len(points)):
        overwrite(state.lag_coefs.ravel(), draws.lag_coefs[k].ravel())
        overwrite(state.lead_coefs.ravel(), draws.lead_coefs[k].ravel())
        overwrite(state.scale.ravel(), draws.scale[k].ravel())
        overwrite(state.exog_coefs.ravel(), draws.exog_coefs[k].ravel())
        overwrite(points[k], point_of(target, chart, state))


@compiled
def _evaluate(
    target: Target, chart: Chart, state: State, points: Floats, dof: Floats, gradients: Floats
) -> Floats:
    """`log_density` at each point, or its gradient where `gradients` has room for it."""
    values = np.empty(len(points))
    for k in range(len(points)):
        state.dof[0] = dof[k]
        values[k] = log_density(target, chart, points[k], state, gradients[k])
        if math.isfinite(values[k]) and not (
            is_stable(state.lag_coefs) and is_stable(state.lead_coefs)
        ):
            values[k] = -math.inf
    return values
