"""Plain twins of the hierarchical prior and of stochastic volatility, as in `tests.plain_parts`.

They read the package's constants (the hyperprior, the roots and the reference's autocovariances),
and share none of its formulas.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from bayesvar.model.noise.stochastic_kernel import StochasticKernel
from bayesvar.model.noise.volatility_path import PERSISTENCE_PRIOR, STEP_PRIOR
from bayesvar.model.priors import shrinkage as at
from bayesvar.model.priors.hierarchical_kernel import HierarchicalKernel
from bayesvar.model.priors.whitening import whitening_of
from bayesvar.model.state import SHUT
from tests.plain_parts import StudentLaw
from tests.plain_sampler import is_stable


@dataclass(frozen=True)
class HierarchicalPrior:
    """The sds only say which coefficients there are. `chart` has the shut leads' pseudo-prior."""

    lag_sd: np.ndarray
    lead_sd: np.ndarray
    constants: HierarchicalKernel
    chart: at.Transport
    # The own parameters that have only two values.
    binary = (at.GATE,)

    @classmethod
    def arbitrary(cls, lag_sd, lead_sd):
        """Its whitening, its reference and its chart are fitted to nothing."""
        rng, (lags, n, _) = np.random.default_rng(2), lag_sd.shape
        first, second = np.eye(n) + rng.normal(0, 0.25, (2, n, n))
        coefs = rng.normal(0, 0.3 / n, (2, n, n)) + np.multiply.outer([0.6, 0.1], np.eye(n))
        basis = whitening_of(first @ first.T, (coefs, second @ second.T), lags, lead_sd > 0)
        prior, size = at.hyperprior_of(basis, lead_sd > 0), len(basis.lead_slopes)
        chart = at.Transport(
            rng.uniform(0, 30, size),
            rng.normal(0, 3, size),
            prior.mean + prior.sd * rng.choice([-0.5, 0.5], at.GATE),
            prior.sd * rng.uniform(0.6, 1.2, at.GATE),
        )
        return cls(lag_sd, lead_sd, HierarchicalKernel(basis, prior), chart)

    @classmethod
    def of(cls, model):
        kernel, n = model._standardized.prior, len(model.names)
        sds = np.ones((model.lags, n, n)), 1.0 * model._standardized.free_leads
        return cls(*sds, kernel, kernel.flat_chart())

    def kernel(self):
        return self.constants

    @property
    def room(self):
        """How much wider the prior is on the leads of each series."""
        return np.where(self.lead_sd.any(axis=(0, 2)), 1.0, 1.5 * self.lag_sd.shape[1])

    def moments(self, hyper):
        """The mean and sd of the twin's sum and differences, and those of the whitened leads."""
        (lags, n, _), root = self.lag_sd.shape, self.constants.basis.lead_root[0]
        eye, (*values, gate) = np.eye(n), hyper.T[..., None, None, None]

        def tightness(place):
            return np.exp(np.where(eye, values[place], values[place + 1]))

        lag = np.arange(lags)[:, None, None]
        fading = (at.MIDDLE_LAG / np.maximum(lag, 1)) ** values[at.DECAY]
        lag_sd = np.where(lag, tightness(at.DIFFERENCES) * fading, tightness(at.SUMS))
        lead, free = 1.0 + np.arange(len(self.lead_sd))[:, None, None], self.lead_sd > 0
        pattern = np.linalg.solve(root, np.diag(free.any(axis=(0, 2))) @ root)
        lead_mean = gate * values[at.LEAD_CENTRE] * (lead == 1) * pattern / self.room * free
        lead_sd = gate * tightness(at.LEADS) / lead**at.LEAD_DECAY * free
        return (values[at.CENTRE] * (lag == 0) * eye, lag_sd), (lead_mean, lead_sd)

    def regressions(self, leads):
        """P(Φ) and H(Φ), from the covariance of (y_{t+s}, ..., y_{t-r})."""
        (size, s, n, _), r = leads.shape, len(self.lag_sd)
        gram = self.constants.basis.reference.gram
        y = np.eye(len(gram)).reshape(r + s + 1, n, -1)
        v = np.tile(y[s:], (size, 1, 1, 1))
        for j in range(s):
            v -= leads[:, j, None] @ y[s - j - 1 : s - j + r]
        v_lags, y_lags = v[:, 1:].reshape(size, r * n, -1), y[s + 1 :].reshape(1, r * n, -1)

        def regression(left, right):
            moments = gram @ right.swapaxes(1, 2)
            return left @ moments @ np.linalg.inv(right @ moments)

        return regression(v[:, 0], v_lags), regression(v_lags, y_lags)

    def coefs_of(self, sums, white_leads):
        (root, inverse), of_leads = self.constants.basis.root, self.constants.basis.lead_root
        leads = of_leads[0] @ (white_leads * self.room) @ of_leads[1] * (self.lead_sd > 0)
        twin = _wide(root @ -np.diff(sums, axis=1, append=0) @ inverse)
        own, straightener = self.regressions(leads)
        lags = own + (twin - self.regressions(0 * leads[:1])[0]) @ np.linalg.inv(straightener)
        return _stacked(lags), leads

    def elements_of(self, lags, leads):
        (root, inverse), of_leads = self.constants.basis.root, self.constants.basis.lead_root
        own, straightener = self.regressions(leads)
        twin = self.regressions(0 * leads[:1])[0] + (_wide(lags) - own) @ straightener
        sums = (inverse @ _stacked(twin) @ root)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return sums, of_leads[1] @ leads @ of_leads[0] / self.room

    def draw(self, size, rng):
        prior, found, of_leads = self.constants.hyperprior, [], slice(at.LEAD_CENTRE, at.GATE)
        while sum(len(batch[0]) for batch in found) < size:
            shut = rng.random((size, 1)) < 0.5
            hyper = rng.normal(prior.mean, prior.sd, (size, at.GATE))
            pseudo = rng.normal(self.chart.usual, self.chart.spread, hyper.shape)
            hyper[:, of_leads] = np.where(shut, pseudo, hyper)[:, of_leads]
            hyper = np.hstack([hyper, np.where(shut, SHUT, 1.0)])
            lags, leads = self.coefs_of(*(rng.normal(*pair) for pair in self.moments(hyper)))
            stable = is_stable(lags) & is_stable(leads)
            found.append((lags[stable], leads[stable], hyper[stable]))
        return [np.concatenate(blocks)[:size].copy() for blocks in zip(*found, strict=True)]

    def features(self, states):
        prior, is_open = self.constants.hyperprior, 1.0 * (states.hyper[:, at.GATE] == 1)
        scores = (states.hyper[:, : at.GATE] - prior.mean) / prior.sd
        columns = {}
        for k, score in enumerate(scores.T):
            columns |= {f"hyper[{k}]": score, f"hyper[{k}]²": score**2}
        for kind, sds, elements, (mean, sd) in zip(
            ("twin", "white lead"),
            (self.lag_sd, self.lead_sd),
            self.elements_of(states.lag_coefs, states.lead_coefs),
            self.moments(states.hyper),
            strict=True,
        ):
            for k, own in np.ndindex(len(sds), 2):
                cells = (sds[k] > 0) & (np.eye(len(sds[k])) == own)
                z = (elements - mean)[:, k, cells] / sd[:, k, cells]
                columns[f"{kind} {k}, own {own}"] = z.mean(axis=1)
                columns[f"{kind} {k}, own {own}, squared"] = (z**2).mean(axis=1)
        columns["Jacobian"] = np.linalg.slogdet(self.regressions(states.lead_coefs)[1])[1]
        columns["size of errors"] = np.tanh(np.linalg.slogdet(states.scale)[1] / 5)
        signed = {f"gate × {name}": (2 * is_open - 1) * value for name, value in columns.items()}
        return columns | signed | {"gate": is_open}


def _wide(coefs):
    return coefs.swapaxes(1, 2).reshape(len(coefs), coefs.shape[2], -1)


def _stacked(wide):
    return wide.reshape(*wide.shape[:2], -1, wide.shape[1]).swapaxes(1, 2)


@dataclass(frozen=True)
class StochasticLaw(StudentLaw):
    """Its shape is λ, ρ, σ and `rows` log variances."""

    rows: int = 8

    def kernel(self, n):
        return StochasticKernel(super().kernel(n))

    def draw(self, size, n, rng):
        scale, dof = super().draw(size, n, rng)
        rho = 2 * rng.beta(*PERSISTENCE_PRIOR, size) - 1
        sigma = STEP_PRIOR * np.abs(rng.standard_normal(size))
        path = [rng.normal(0, sigma / np.sqrt(1 - rho**2))]
        for _ in range(self.rows - 1):
            path.append(rng.normal(rho * path[-1], sigma))
        return scale, np.column_stack([dof, rho, sigma, *path])

    def draw_weights(self, shapes, n, rows, rng):
        return super().draw_weights(shapes[:, :1], n, rows, rng) * np.exp(-shapes[:, None, 3:])

    def features(self, states, normals):
        """The path itself has too few moments, so these use its innovations."""
        rho, sigma, path = states.shape[:, 1:2], states.shape[:, 2:3], states.shape[:, 3:]
        calm = states._replace(weights=states.weights * np.exp(path)[:, None])
        steps = np.hstack([np.sqrt(1 - rho**2) * path[:, :1], path[:, 1:] - rho * path[:, :-1]])
        steps, level = steps / sigma, np.tanh(path.mean(axis=1))
        columns, distances = super().features(calm, normals), (normals**2).mean(axis=2) - 1
        for name, value in {
            "persistence": np.arctanh(rho[:, 0]),
            "step": sigma[:, 0],
            "log step": np.log(sigma[:, 0]),
            "level": level,
            "first innovation": steps[:, 0],
            "last innovation": steps[:, -1],
            "mean innovation": steps.mean(axis=1),
        }.items():
            columns |= {name: value, f"{name}²": value**2}
        return columns | {
            "squared innovations": (steps**2).mean(axis=1),
            "successive innovations": (steps[:, 1:] * steps[:, :-1]).mean(axis=1),
            "level × log det scale": level * columns["log det scale"],
            "distance × path": (distances * np.tanh(path - path.mean(axis=1)[:, None])).mean(1),
        }


def likelihoods_of_prior_draws(model, size, rng):
    """The log likelihood, in the data's units, of draws from a robust `model`'s prior.

    Also says which of them have leads. The model must have one lag and one lead.
    """
    own, n = model._standardized, len(model.names)
    lags, leads, hyper = HierarchicalPrior.of(model).draw(size, rng)
    law = StochasticLaw(dof_mean=model.prior.dof_mean, rows=len(own.x))
    scale, shape = law.draw(size, n, rng)
    root = np.linalg.cholesky(own.law.constant.prior_scale)
    lower = root @ np.linalg.cholesky(scale)
    v = own.y[:-1].T - leads[:, 0] @ own.y[1:].T
    exog = rng.normal(0, model.prior.exog_tightness, (size, n, own.x.shape[1]))
    errors = v[..., 1:] - lags[:, 0] @ v[..., :-1] - exog @ own.x.T
    dof, path = shape[:, :1], shape[:, 3:]
    with np.errstate(over="ignore"):
        distances = ((np.linalg.inv(lower) @ errors) ** 2).sum(axis=1) * np.exp(-path)
    at_zero = (
        special.gammaln((dof + n) / 2) - special.gammaln(dof / 2) - n / 2 * np.log(np.pi * dof)
    )
    at_zero -= np.linalg.slogdet(lower)[1][:, None] + np.log(own.units).sum()
    rows = at_zero - n / 2 * path - (dof + n) / 2 * np.log1p(distances / dof)
    return rows.sum(axis=1), hyper[:, at.GATE] == 1


def log_mean(logs):
    """The log of the mean of exp(`logs`), and its standard error."""
    weights = np.exp(logs - logs.max())
    return logs.max() + np.log(weights.mean()), stats.sem(weights) / weights.mean()
