"""Plots of the model's parameters."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bayesvar.errors import InputError, advise
from bayesvar.model.var import estimates, labels_of
from bayesvar.plots.canvas import LINE_STYLES, PAGE_WIDTH, PLAIN_TEXT, add_legend, new_grid
from bayesvar.plots.panels import PROBS, draw_panels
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


def plot_volatility(fit: Fit, *, probs: Sequence[float] = PROBS) -> Figure:
    """Plot the errors' common standard deviation by date, relative to its usual size.

    Each draw is divided by its root mean square over the sample. So 1 is the "one standard
    deviation" of `irf` and `shock_series`.

    Parameters
    ----------
    fit : Fit
        A fit of a model with stochastic volatility, such as `NoncausalVAR.robust`.
    probs : sequence of float
        The probabilities of the bands about the median.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> bv.plot_volatility(fit).savefig("volatility.pdf")
    """
    draws, label = relative_volatility(fit), "Standard deviation (1 = usual)"
    return draw_panels(draws, along="time", across=(), probs=probs, label=label, guides=(1.0,))


def relative_volatility(fit: Fit) -> xr.DataArray:
    """exp(h_t/2) over its root mean square, by (chain, draw, time) with the data's own labels."""
    require_fit(fit)
    if not estimates(fit.model, "volatility"):
        raise InputError(
            "There is no volatility to plot: this model holds it constant. "
            + advise(
                "Use NoncausalVAR.robust, or errors with {volatility}.", volatility="stochastic"
            )
        )
    draws = parameters_of(fit)["volatility"]
    return xr.DataArray(
        draws / np.sqrt(np.mean(draws**2, axis=-1, keepdims=True)),
        dims=("chain", "draw", "time"),
        coords={"time": labels_of(fit.model)["time"].rename("time")},
    )
