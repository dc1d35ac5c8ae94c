"""The plain twin of independent t shocks, as in `tests.plain_parts`, and data from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayesvar.model.noise.independent_kernel import IndependentKernel
from bayesvar.model.noise.volatility_path import PERSISTENCE_PRIOR, STEP_PRIOR
from bayesvar.model.parameters import Parameters
from bayesvar.posterior.fit import build_fit

MIXING = np.array([[1.0, 0.3, -0.2], [0.6, 1.0, 0.4], [-0.3, 0.5, 1.0]])
LAG = np.array([[0.5, 0.1, 0.0], [0.2, 0.3, -0.1], [0.0, 0.2, 0.4]])


@dataclass(frozen=True)
class IndependentLaw:
    stochastic: bool = False
    dof_mean: float = 6.0
    rows: int = 8
    fixed = ()

    def kernel(self, n):
        return IndependentKernel(np.eye(n), self.dof_mean, np.zeros(n), self.stochastic)

    def parameters(self, size, n, rng):
        """W at h = 0, and each shock's λ, ρ, σ and path, from the prior."""
        tall = rng.standard_normal((size, n + 2, n))
        root = np.linalg.cholesky(tall.swapaxes(1, 2) @ tall).swapaxes(1, 2)
        unmixing = stats.ortho_group.rvs(n, size, rng) @ root
        rho = 2 * rng.beta(*PERSISTENCE_PRIOR, (size, n)) - 1
        sigma = STEP_PRIOR * np.abs(rng.standard_normal((size, n))) * self.stochastic
        path = [rng.normal(0, sigma / np.sqrt(1 - rho**2))]
        for _ in range(self.rows - 1):
            path.append(rng.normal(rho * path[-1], sigma))
        return unmixing, 2 + rng.exponential(self.dof_mean, (size, n)), rho, sigma, np.dstack(path)

    def draw(self, size, n, rng):
        # Rarely, a shock is so much larger than another that Σ is singular in floating point.
        drawn = self.parameters(2 * size, n, rng)
        kept = np.flatnonzero(np.abs(drawn[-1].mean(axis=2)).max(axis=1) < 10)[:size]
        unmixing, dof, rho, sigma, path = (block[kept] for block in drawn)
        level = path.mean(axis=2, keepdims=True)
        unmixing = unmixing * np.exp(-level / 2)
        impact = np.linalg.inv(unmixing)
        scale = impact @ impact.swapaxes(1, 2)
        volatility = np.dstack([rho, sigma, np.exp(level), np.exp(level - path)])
        shape = [dof, unmixing @ np.linalg.cholesky(scale), volatility[..., : 99 * self.stochastic]]
        return scale, np.hstack([x.reshape(size, x[0].size) for x in shape])

    def draw_weights(self, shapes, n, rows, rng):
        dof = shapes[:, :n, None]
        weights = rng.chisquare(dof, (len(shapes), n, rows)) / dof
        return weights * self._volatility(shapes, n)[..., 3:] if self.stochastic else weights

    def whitener(self, states):
        return self._rotation(states) @ np.linalg.inv(np.linalg.cholesky(states.scale))

    def features(self, states, normals):
        n, rotation, unmixing = normals.shape[2], self._rotation(states), self.whitener(states)
        assert np.allclose(rotation @ rotation.swapaxes(1, 2), np.eye(n), atol=1e-4)
        dof, weights, each = states.shape[:, :n], states.weights, {}
        if self.stochastic:
            rho, sigma, level, rest = np.split(self._volatility(states.shape, n), [1, 2, 3], axis=2)
            path, weights, unmixing = np.log(level / rest), weights / rest, unmixing * level**0.5
            first = np.sqrt(1 - rho**2) * path[..., :1]
            steps = np.dstack([first, path[..., 1:] - rho * path[..., :-1]]) / sigma
            each = {
                "persistence": np.arctanh(rho[..., 0]),
                "log step": np.log(sigma[..., 0]),
                "level": np.tanh(np.log(level[..., 0])),
                "first innovation": steps[..., 0],
                "squared innovations": (steps**2).mean(axis=2),
                "distance × path": ((normals.swapaxes(1, 2) ** 2 - 1) * np.tanh(path)).mean(axis=2),
            }
        logs = np.log(weights)
        each |= {
            "log dof": np.log(dof - 2),
            "log length": np.log((unmixing**2).sum(axis=2)),
            "mean weight": weights.mean(axis=2),
            "dof × spread of weights": dof * (weights - 1 - logs).mean(axis=2),
            "distance × log weight": ((normals.swapaxes(1, 2) ** 2 - 1) * logs).mean(axis=2),
        }
        columns = {"log det": np.linalg.slogdet(unmixing)[1]}
        for name, values in each.items():
            columns |= {f"{name}[{i}]": values[:, i] for i in range(n)}
            columns |= {name: values.mean(axis=1), f"{name}²": (values**2).mean(axis=1)}
        for i, j in np.ndindex(n, n):
            columns[f"W[{i}, {j}]²"] = unmixing[:, i, j] ** 2
            columns[f"Q[{i}, {j}]²"] = rotation[:, i, j] ** 2
        return columns | {"error⁴": (normals**4).mean(axis=(1, 2))}

    def _rotation(self, states):
        n = states.scale.shape[1]
        return states.shape[:, n : n + n * n].reshape(-1, n, n)

    def _volatility(self, shapes, n):
        return shapes[:, n + n * n :].reshape(len(shapes), n, -1)


def mixed_data(shocks):
    """A VAR(1) in the first few of three variables, with errors `MIXING` times `shocks` (T, n)."""
    n = shocks.shape[1]
    y = shocks @ MIXING[:n, :n].T
    for t in range(1, len(y)):
        y[t] += LAG[:n, :n] @ y[t - 1]
    dates = pd.period_range("1950Q1", periods=len(y), freq="Q")
    return pd.DataFrame(y, dates, ["spending", "gdp", "tax"][:n])


def sparse_news(rows, rng, share=0.1):
    """News that is mostly zero, of variance 1, and half of the variance of the other error."""
    news = rng.normal(size=rows) * (rng.random(rows) < share) / share**0.5
    y = news + rng.normal(size=rows)
    for t in range(1, rows):
        y[t] += 0.5 * y[t - 1]
    return pd.DataFrame({"news": news, "y": y})


def fit_at(model, draws=1, **blocks):
    """A fit whose draws all have these values. Blocks that are left out are absent."""
    n, impact = len(model.names), blocks["mixing"]
    absent = {"lead_coefs": np.empty((0, n, n)), "exog_coefs": np.empty((n, 0))}
    blocks = absent | blocks | {"scale": impact @ impact.T}
    tiled = {name: np.ones((1, draws, *np.shape(x))) * x for name, x in blocks.items()}
    return build_fit(model, Parameters(tiled))
