"""Plots of the model's parameters."""

import numpy as np
from matplotlib.figure import Figure

from bayesvar.errors import InputError
from bayesvar.model.var import estimates
from bayesvar.plots.canvas import LINE_STYLES, PAGE_WIDTH, PLAIN_TEXT, add_legend, new_grid
from bayesvar.posterior.fit import Fit, parameters_of, require_fit


def plot_dof(fit: Fit) -> Figure:
    """Plot the posterior of the degrees of freedom λ, with its mean and its prior.

    Leads can be told from lags only where λ is small, so that the errors are far from Gaussian.
    """
    require_fit(fit)
    if not estimates(fit.model, "dof"):
        raise InputError(f"There is no λ to plot: {fit.model.errors} does not estimate it.")
    draws = parameters_of(fit)["dof"].ravel()
    page, (panel,) = new_grid(1, 1, margin=0.4, width=0.7 * PAGE_WIDTH)
    density, edges = np.histogram(draws, bins=min(60, int(np.sqrt(draws.size))), density=True)
    posterior = panel.stairs(density, edges, fill=True, color=LINE_STYLES[0]["color"], alpha=0.45)
    mean = panel.axvline(draws.mean(), linewidth=1.4, **LINE_STYLES[1])
    # The exponential prior, cut at 2 and scaled to integrate to 1 again.
    grid = np.linspace(2, edges[-1], 200)
    prior_mean = fit.model.prior.dof_mean
    (prior,) = panel.plot(grid, np.exp((2 - grid) / prior_mean) / prior_mean, **LINE_STYLES[2])
    panel.set_xlabel("Degrees of freedom λ", **PLAIN_TEXT)
    panel.set_ylabel("Density", **PLAIN_TEXT)
    add_legend(
        page, [(posterior, "Posterior"), (mean, f"Mean, {draws.mean():.2f}"), (prior, "Prior")]
    )
    return page
