"""The plot of a residual check."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from bayesvar.checking.residuals import ResidualCheck
from bayesvar.common.arguments import require_result
from bayesvar.plots.canvas import GUIDE_COLOR, LINE_STYLES, PLAIN_TEXT, OwnAxes, new_grid

# Each curve's check, title and axis labels.
_PANELS = {
    "distance": ("tails", "Tails", "Size under the model", "Size of residual"),
    "autocorrelation": ("autocorrelation", "Autocorrelation", "Lag", "Mean squared t-ratio"),
    "volatility": ("volatility", "Volatility", "Lag", "Autocorrelation of sizes"),
    "cross": ("cross", "Cross terms", "Periods after a large residual", "Mean squared t-ratio"),
}


def plot_residual_check(check: ResidualCheck, *, ax: OwnAxes = None) -> Figure:
    """Plot the residuals' tails and dependence against those of the model's errors.

    Points are posterior medians. Where the model is right, about nine in ten or more lie in the
    band. A residual's size is √(ε' Σ⁻¹ ε).

    Parameters
    ----------
    check : ResidualCheck
        The result of `check_residuals`.
    ax : matplotlib.axes.Axes or array of them, optional
        Your own Axes to draw in, row by row: four. The legend goes in the first.

    Returns
    -------
    matplotlib.figure.Figure
        That of `ax`, or a new one, which is neither shown nor saved.

    Examples
    --------
    >>> len(bv.plot_residual_check(bv.check_residuals(fit, draws=20, random_seed=1)).axes)
    4
    """
    require_result(check, ResidualCheck, "check_residuals")
    grid = new_grid(len(_PANELS), 2, ax, row_height=2.0)
    for panel, (name, (test, title, across, up)) in zip(grid.panels, _PANELS.items(), strict=True):
        curve = check.curves[name]
        lower, middle, upper = curve.sel(source="replicated").values
        places = middle if name == "distance" else curve[curve.dims[-1]].values
        band = panel.fill_between(places, lower, upper, color=GUIDE_COLOR, alpha=0.2, linewidth=0)
        (line,) = panel.plot(places, middle, color=GUIDE_COLOR, linewidth=0.8)
        observed = curve.sel(source="observed", quantile=0.5)
        (points,) = panel.plot(places, observed, "o", markersize=3, color=LINE_STYLES[0]["color"])
        if name == "distance":
            panel.set(xscale="log", yscale="log")
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 3)))
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
        else:
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        pvalue = check.pvalues[test]
        shown = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
        panel.set_title(f"{title}, {shown}", **PLAIN_TEXT)
        panel.set_xlabel(across, **PLAIN_TEXT)
        panel.set_ylabel(up, **PLAIN_TEXT)
        panel.margins(x=0.03)
    return grid.finish([(points, "Residuals"), (line, "Model: median"), (band, "90% band")])
