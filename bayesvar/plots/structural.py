"""Plots of responses, multipliers, variance shares and shocks.

Each takes a DataArray of draws, or a dict of them to overlay, and returns a Figure that is neither
shown nor saved. Lines are pointwise medians. The equal-tailed bands, one for each of `probs`,
belong to the first result; `probs=()` leaves them out. Responses and multipliers may also be tables
of local projections, whose widest bands are outlined.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesvar.plots.panels import PROBS, Results, draw_panels
from bayesvar.plots.projections import WithProjections, as_paths

_MULTIPLIER_LABELS = {
    "present-value": "Cumulative multiplier",
    "peak": "Peak multiplier",
    "dynamic": "Dynamic multiplier",
    "anticipation": "Multiplier due to anticipation",
}


def plot_irf(
    responses: WithProjections, *, probs: Sequence[float] = PROBS, joint: bool = False
) -> Figure:
    """Plot the result of `irf`, or a dict of them with bands for the first.

    Each response has a panel, and each shock a column. Horizons before the shock are shaded.
    `joint=True` outlines the band that holds a panel's whole path with the largest of `probs`.

    A table from `projections.irf` in the dict is rescaled, so that its shock moves its variable on
    impact as much as the VAR's median does.
    """
    responses = as_paths(responses, "projections.irf")
    summed = all(_recorded(responses, "cumulative", 0))
    label = "Cumulative response" if summed else "Response"
    return draw_panels(
        responses,
        along="horizon",
        across=("response", "shock"),
        probs=probs,
        label=label,
        joint=joint,
    )


def plot_multiplier(multipliers: WithProjections, *, probs: Sequence[float] = PROBS) -> Figure:
    """Plot `multiplier` or `tax_multiplier`, or a dict of them with bands for the first.

    Thin lines mark multipliers of 0 and 1. The dict may hold tables from `projections.multiplier`.
    """
    multipliers = as_paths(multipliers, "projections.multiplier")
    return draw_panels(
        multipliers,
        along="horizon",
        across=("shock",),
        probs=probs,
        label=multiplier_label(multipliers),
        guides=(0.0, 1.0),
    )


def plot_variance_shares(shares: Results, *, probs: Sequence[float] = PROBS) -> Figure:
    """Plot the result of `variance_shares`, or a dict of them with bands for the first.

    Each response has a panel, and each shock a column. Every panel runs from 0 to 100%.
    """
    figure = draw_panels(
        shares,
        along="horizon",
        across=("response", "shock"),
        probs=probs,
        label="Share of variance",
        guides=(),
    )
    for panel in figure.axes:
        panel.set_ylim(0, 1.02)
        panel.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    return figure


def plot_shock_series(series: Results, *, probs: Sequence[float] = PROBS) -> Figure:
    """Plot the result of `shock_series`, or a dict of them with bands for the first.

    Each shock has a panel.
    """
    return draw_panels(
        series, along="time", across=("shock",), probs=probs, label="Standard deviations"
    )


def multiplier_label(multipliers: Results) -> str:
    """The name of the results' kind of multiplier, if they have one in common."""
    kinds = _recorded(multipliers, "kind", "")
    label = _MULTIPLIER_LABELS.get(kinds.pop() if len(kinds) == 1 else "", "Multiplier")
    return f"{label} of a tax cut" if all(_recorded(multipliers, "tax", "")) else label


def _recorded(results: Results, option: str, default: Any) -> set[Any]:
    """The values of an option that the results were made with."""
    several = results.values() if isinstance(results, Mapping) else [results]
    return {getattr(draws, "attrs", {}).get(option, default) for draws in several}
