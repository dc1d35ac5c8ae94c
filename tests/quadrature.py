"""The posterior of a univariate VAR(1,1) by numerical integration, with no sampler's code.

    ε_t = (1 + π φ) y_t - π y_{t-1} - φ y_{t+1} ~ t(σ², λ),  t = 2..T-1

The prior is that of `Minnesota`, normalised over |π| < 1, |φ| < 1 and λ > 2. Everything is in the
units of the data.

    posterior = integrate(model)
    posterior.mean["lag"], posterior.sd["dof"], posterior.log_evidence
    posterior.mass(lambda lag, lead: abs(lead) > abs(lag))

Gauss-Legendre panels cover (π, φ), and are quartered until that no longer changes their mass. At
each node the trapezoid rule covers log λσ², and Gauss-Legendre log λ. The data meet σ² and λ only
through their product, so the sum over time is not repeated for each λ.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special, stats

QUANTITIES = ("lag", "lead", "log_scale", "dof")

_FIRST_PANELS = 8  # along each side
_MOST_SPLITS = 12
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
# The prior of λ is followed for this many of its means.
_DOF_REACH = 30


class Posterior(NamedTuple):
    mean: dict[str, float]  # of each of QUANTITIES: π, φ, log σ² and λ
    sd: dict[str, float]
    log_evidence: float
    lag: np.ndarray  # the nodes of the marginal posterior of (π, φ)
    lead: np.ndarray
    weights: np.ndarray  # their probabilities

    def mass(self, region):
        """The probability that `region(lag, lead)` is true.

        No panel straddles an axis, a diagonal or a line where max(|π|, |φ|) is a multiple of 1/4,
        so regions with those borders are as accurate as the moments. Any other border cuts through
        panels, and errs by about the weight of the nodes beside it.
        """
        return float(self.weights[region(self.lag, self.lead)].sum())


def integrate(model, *, refinement=1.0):
    """The posterior of a `NoncausalVAR` with one variable, one lag and one lead.

    A `refinement` above 1 makes every grid finer and wider: compare the two to check convergence.
    """
    assert (len(model.names), model.lags, model.leads, model.no_leads) == (1, 1, 1, ())
    integrand = _Integrand(model, refinement)
    order, tolerance = round(5 * refinement), 1e-5**refinement

    radius = 1 / _FIRST_PANELS
    middles = np.linspace(radius - 1, 1 - radius, _FIRST_PANELS)
    panels = np.array(list(itertools.product((0, 1), middles, middles)))
    nodes = _evaluate(integrand, panels, radius, order)
    log_unit = nodes[..., 0].max()

    def masses(nodes):
        return np.exp(nodes[..., 0] - log_unit).sum(axis=-1)

    # A peak between the first nodes is underrated, so only what is far below notice is left alone.
    unsettled = masses(nodes) > 1e-4 * tolerance * masses(nodes).sum()
    settled = []
    for _ in range(_MOST_SPLITS):
        settled.append(nodes[~unsettled])
        if not unsettled.any():
            return _summarize(np.concatenate(settled).reshape(-1, nodes.shape[-1]))
        coarse, radius = masses(nodes[unsettled]), radius / 2
        panels = panels[unsettled].repeat(4, axis=0)
        panels[:, 1:] += radius * np.tile(_CORNERS, (len(coarse), 1))
        nodes = _evaluate(integrand, panels, radius, order)
        fine = masses(nodes).reshape(-1, 4).sum(axis=1)
        total = fine.sum() + masses(np.concatenate(settled)).sum()
        unsettled = (abs(fine - coarse) > tolerance * total).repeat(4)
    raise AssertionError("the panels did not converge")


def _evaluate(integrand, panels, radius, order):
    """(panel, node, column): the log weight, then the mean and mean square of each quantity.

    A panel is (half, u, v) at its centre. The half of the square where |π| > |φ| is (u, u v), and
    the other (u v, u).
    """
    points, weights = special.roots_legendre(order)
    u = panels[:, 1:2] + radius * points.repeat(order)
    v = panels[:, 2:3] + radius * np.tile(points, order)
    lag, lead = np.where(panels[:, :1], (u * v, u), (u, u * v))
    nodes = np.array([integrand(*node) for node in zip(lag.flat, lead.flat, strict=True)])
    nodes = nodes.reshape(*u.shape, -1)
    nodes[..., 0] += np.log(abs(u) * radius**2 * np.outer(weights, weights).ravel())
    return nodes


def _summarize(nodes):
    weights = special.softmax(nodes[:, 0])
    mean, square = (weights @ nodes[:, 1:]).reshape(2, -1)
    return Posterior(
        mean=dict(zip(QUANTITIES, mean.tolist(), strict=True)),
        sd=dict(zip(QUANTITIES, np.sqrt(square - mean**2).tolist(), strict=True)),
        log_evidence=float(special.logsumexp(nodes[:, 0])),
        lag=nodes[:, 1],
        lead=nodes[:, 2],
        weights=weights,
    )


class _Integrand:
    """Prior times likelihood at one (π, φ), integrated over σ² and λ."""

    def __init__(self, model, refinement):
        self.y = y = model.detrended.to_numpy()[:, 0]
        self.rows = rows = len(y) - 2
        # The prior of σ² is inverse gamma with shape 3/2 and scale half this AR(2) variance.
        squares = np.linalg.lstsq(np.column_stack([y[1:-1], y[:-2]]), y[2:], rcond=None)[1]
        self.variance = squares.item() / (rows - 2)
        self.sds = np.array([model.prior.lag_tightness, model.prior.lead_tightness])
        self.means = np.array([model.prior.own_lag_mean, 0.0])
        stable = stats.norm.cdf(1, self.means, self.sds) - stats.norm.cdf(-1, self.means, self.sds)
        constant = (
            -np.log(np.sqrt(2 * np.pi) * self.sds * stable).sum()
            + 1.5 * np.log(self.variance / 2)
            - special.gammaln(1.5)
        )

        # No standard deviation of log σ², given the rest, is below this one.
        narrowest = np.sqrt(2 / (rows + 3))
        mean = model.prior.dof_mean
        low, high = np.log([2, 2 + refinement * _DOF_REACH * mean])
        step, margin = min(1.3 * narrowest, 0.3) / refinement, refinement * (1 + 12 * narrowest)
        self.offsets = np.arange(low - margin, high + margin, step)
        points, weights = special.roots_legendre(int(20 * refinement + 1.5 * (high - low) / step))
        self.log_dof = low + (high - low) * (points + 1) / 2
        self.dof = dof = np.exp(self.log_dof)
        self.by_dof = (
            constant
            + np.log(step * weights * (high - low) / 2 * dof)
            + stats.expon.logpdf(dof, loc=2, scale=mean)
            + 1.5 * self.log_dof
            - rows * special.betaln(dof / 2, 0.5)
        )

    def __call__(self, lag, lead):
        y, rows, dof, log_dof = self.y, self.rows, self.dof, self.log_dof
        squares = ((1 + lag * lead) * y[1:-1] - lag * y[:-2] - lead * y[2:]) ** 2
        typical = (self.variance + 2 * rows * np.median(squares)) / (rows + 3)
        log_product = np.log(typical) + self.offsets
        inverse = np.exp(-log_product)
        misfit = np.log1p(np.outer(inverse, squares)).sum(axis=1)
        log_density = (
            self.by_dof
            - np.outer(misfit + self.variance * inverse, dof / 2)
            - (misfit + (rows + 3) * log_product)[:, None] / 2
        )
        top = log_density.max()
        density = np.exp(np.maximum(log_density - top, -100.0))
        total = density.sum()
        by_product, by_dof = density.sum(axis=1) / total, density.sum(axis=0) / total
        assert max(by_product[0], by_product[-1], by_dof[-1]) < 1e-6, "mass at a grid's edge"
        cross = log_product @ density @ log_dof / total
        return (
            top + np.log(total) - ((((lag, lead) - self.means) / self.sds) ** 2).sum() / 2,
            *(lag, lead, by_product @ log_product - by_dof @ log_dof, by_dof @ dof),
            lag**2,
            lead**2,
            by_product @ log_product**2 - 2 * cross + by_dof @ log_dof**2,
            by_dof @ dof**2,
        )
