import numpy as np
import pytest
import xarray as xr

import bayesvar as bv
from tests.known_fits import fit_of, random_parameters
from tests.plots.test_structural import legend_labels, medians


@pytest.fixture(scope="module")
def shocks():
    return bv.identify(fit_of(random_parameters(shape=(2, 40))))


@pytest.fixture(scope="module")
def multipliers():
    values = np.random.default_rng(0).standard_cauchy(size=(2, 500, 21)) + 1.5
    return xr.DataArray(values, dims=("chain", "draw", "horizon"), coords={"horizon": range(21)})


def test_the_bars_pile_up_to_the_detrended_data(shocks):
    parts = bv.historical_decomposition(shocks)
    figure = bv.plot_historical_decomposition(parts)
    assert legend_labels(figure) == [*parts["part"].values[:-1], "sum"]
    for panel, (name, data) in zip(figure.axes, shocks.fit.model.detrended.items(), strict=True):
        assert panel.get_title() == name
        np.testing.assert_allclose(panel.lines[0].get_ydata(), data, atol=1e-10)
        means = parts.sel(variable=name).mean(["chain", "draw"])
        ends = means.clip(max=0).sum("part").min(), means.clip(min=0).sum("part").max()
        np.testing.assert_allclose(panel.dataLim.intervaly, ends)


def test_one_part_of_several_models_is_overlaid(shocks):
    part = bv.historical_decomposition(shocks, variable="gdp").sel(part="tax shock")
    (panel,) = bv.plot_historical_decomposition({"a": part, "b": 2 * part}).axes
    assert panel.get_title() == "tax shock: gdp"
    for line, factor in zip(medians(panel), (1, 2), strict=True):
        np.testing.assert_allclose(line.get_ydata(), factor * part.median(["chain", "draw"]))


def test_the_joint_band_is_that_of_summarize(shocks):
    responses = bv.irf(shocks, shock="spending", horizons=range(-2, 5))
    figure = bv.plot_irf({"a": responses, "b": -responses}, joint=True)
    table = bv.summarize(responses, joint=True).xs("gdp", level="response")
    _, lower, upper, _ = medians(figure.axes[1])
    np.testing.assert_array_equal(lower.get_ydata(), table["joint_lower_90"])
    np.testing.assert_array_equal(upper.get_ydata(), table["joint_upper_90"])
    assert "90% joint band (a)" in legend_labels(figure)
    with pytest.raises(bv.InputError, match="needs draws and one of probs"):
        bv.plot_irf(responses, joint=True, probs=())


def test_histograms_show_densities_medians_and_the_chance_of_exceeding_one(multipliers):
    figure = bv.plot_multiplier_histograms({"a": multipliers, "b": multipliers - 1})
    for panel, horizon in zip(figure.axes, [0, 5, 10, 20], strict=True):
        sample = multipliers.sel(horizon=horizon).values
        assert panel.get_title() == f"Horizon {horizon}, P(> 1) = {(sample > 1).mean():.2f}"
        density, edges, _ = panel.patches[0].get_data()
        shown = ((sample >= edges[0]) & (sample <= edges[-1])).mean()
        assert density @ np.diff(edges) == pytest.approx(shown)
        assert shown >= 0.99
        places = [line.get_xdata()[0] for line in panel.lines]
        np.testing.assert_allclose(places, [np.median(sample), np.median(sample) - 1, 1])


def test_histograms_refuse_horizons_without_values(multipliers):
    with pytest.raises(bv.InputError, match="horizons has 30"):
        bv.plot_multiplier_histograms(multipliers, horizons=[0, 30])
    with pytest.raises(bv.InputError, match="undefined at horizon 0"):
        bv.plot_multiplier_histograms(multipliers.where(multipliers.horizon > 0))


def test_the_axis_names_the_kind_of_multiplier(multipliers):
    peak = multipliers.assign_attrs(kind="peak")
    assert bv.plot_multiplier(peak).get_supylabel() == "Peak multiplier"
    mixed = {"a": peak, "b": multipliers.assign_attrs(kind="present-value")}
    assert bv.plot_multiplier(mixed).get_supylabel() == "Multiplier"
