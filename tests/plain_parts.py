"""Plain twins of the priors and the laws, for `tests.joint_distribution`.

A twin draws from its part's prior without the package's help, and names test functions of its
parameters. `states` have one leading axis, and every test function must have a variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayesvar.model.noise.student_kernel import StudentKernel
from bayesvar.model.priors.minnesota import normal_kernel
from tests.plain_sampler import is_stable


@dataclass(frozen=True)
class NormalPrior:
    """Independent normal coefficients. For another prior, the sds need only be rough."""

    lag_sd: np.ndarray
    lead_sd: np.ndarray  # zero where a coefficient is fixed at zero
    own_lag_mean: float | tuple = 0.0
    binary = ()  # the own parameters that have only two values

    @property
    def lag_mean(self):
        mean = np.zeros_like(self.lag_sd)
        mean[:1] = np.eye(mean.shape[1]) * self.own_lag_mean
        return mean

    def kernel(self):
        return normal_kernel(self.lag_sd, self.lead_sd, self.lag_mean)

    def draw(self, size, rng):
        """`lag_coefs`, `lead_coefs` and `hyper`, cut to the stable region."""
        lag_coefs = draw_stable(self.lag_sd, size, rng, self.lag_mean)
        return lag_coefs, draw_stable(self.lead_sd, size, rng), np.empty((size, 0))

    def features(self, states):
        """Test functions of `hyper`. The coefficients have theirs already."""
        return {}


@dataclass(frozen=True)
class StudentLaw:
    """λ is estimated unless `dof` is given. An infinite one makes the errors Gaussian."""

    dof: float | None = None
    dof_mean: float = 6.0

    @property
    def fixed(self):
        """The fields of a State that must never move."""
        return {None: (), math.inf: ("shape", "weights")}.get(self.dof, ("shape",))

    def kernel(self, n):
        return StudentKernel(np.eye(n), 0.0 if self.dof else self.dof_mean, float(self.dof or 0))

    def draw(self, size, n, rng):
        """`scale` and `shape`."""
        dof = (
            np.full(size, float(self.dof)) if self.dof else 2 + rng.exponential(self.dof_mean, size)
        )
        normals = rng.standard_normal((size, n, n + 2))
        scale = np.linalg.inv(normals @ normals.swapaxes(1, 2))
        return (scale + scale.swapaxes(1, 2)) / 2, dof[:, None]

    def draw_weights(self, shapes, n, rows, rng):
        """`weights` (size, 1 or n, rows), given the shapes."""
        size, dof = (len(shapes), 1, rows), shapes[:, :, None]
        return np.ones(size) if self.dof == math.inf else rng.chisquare(dof, size) / dof

    def whitener(self, states):
        """W, such that element i of W ε_t is normal with the precision `weights[i, t]`."""
        return np.linalg.inv(np.linalg.cholesky(states.scale))

    def features(self, states, normals):
        """Test functions of the law's parameters. `normals` (size, rows, n) are white errors."""
        n, dof, weights = normals.shape[2], states.shape[:, 0], states.weights[:, 0]
        assert (dof > 2).all(), "dof is not above 2"
        sds = np.sqrt(np.einsum("dii->di", states.scale))
        positive = {f"scale[{i}]": sds[:, i] for i in range(n)}
        positive["det scale"] = np.linalg.det(states.scale)
        if self.dof is None:
            positive["dof"] = dof
        if self.dof != math.inf:
            positive |= {"first weight": weights[:, 0], "last weight": weights[:, -1]}
        columns = {}
        for name, value in positive.items():
            columns[f"log {name}"] = np.log(value)
            columns[f"(log {name})²"] = np.log(value) ** 2
        for i, j in zip(*np.triu_indices(n, 1), strict=True):
            correlation = states.scale[:, i, j] / (sds[:, i] * sds[:, j])
            columns[f"correlation[{i}, {j}]"] = correlation
            columns[f"correlation[{i}, {j}]²"] = correlation**2
        if self.dof != math.inf:
            logs, distances = np.log(weights), (normals**2).sum(axis=2)
            columns["mean weight"] = weights.mean(axis=1)
            columns["dof × spread of weights"] = dof * (weights - 1 - logs).mean(axis=1)
            columns["log det scale × log weight"] = columns["log det scale"] * logs.mean(axis=1)
            columns["distance × log weight"] = ((distances - n) * logs).mean(axis=1)
        return columns


def draw_stable(sd, size, rng, mean=0.0):
    coefs = np.empty((size, *sd.shape))
    missing = np.arange(size)
    while len(missing):
        coefs[missing] = mean + sd * rng.standard_normal((len(missing), *sd.shape))
        missing = missing[~is_stable(coefs[missing])]
    return coefs
