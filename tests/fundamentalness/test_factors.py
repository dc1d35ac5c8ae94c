import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.multivariate.pca import PCA

from bayesvar import read_table
from bayesvar.errors import DataWarning, InputError
from bayesvar.fundamentalness import granger_test, principal_components, transform_panel
from tests.fundamentalness.factor_cases import factor_sample

DATA, PANEL = factor_sample(2)


def wide_panel(factors, noise=1.0):
    generator = np.random.default_rng(factors)
    common = generator.standard_normal((150, factors)) @ generator.standard_normal((factors, 60))
    return pd.DataFrame(common + noise * generator.standard_normal(common.shape))


def coded(frame, codes):
    frame = frame.copy()
    frame.attrs["transform"] = dict(zip(frame.columns, codes, strict=False))
    return frame


def test_components_equal_statsmodels():
    ours, theirs = principal_components(PANEL, factors=3), PCA(PANEL, ncomp=3)
    signs = np.sign(np.sum(ours.scores.to_numpy() * theirs.factors.to_numpy(), axis=0))
    np.testing.assert_allclose(ours.scores, theirs.factors * signs * np.sqrt(120), atol=1e-9)
    np.testing.assert_allclose(ours.shares.cumsum()[:3], theirs.rsquare[1:])
    np.testing.assert_allclose(ours.loadings["factor_2"], PANEL.corrwith(ours.scores["factor_2"]))
    assert (ours.loadings.max() == ours.loadings.abs().max()).all()


def test_bai_ng_criteria_equal_statsmodels():
    panel = wide_panel(3)
    theirs = PCA(panel, ncomp=10).ic.to_numpy()
    ours = principal_components(panel).criteria()[["ic1", "ic2", "ic3"]]
    np.testing.assert_allclose(ours, theirs - theirs[0], atol=1e-10)


def test_ahn_horenstein_ratios_follow_from_the_eigenvalues():
    panel = wide_panel(3)
    values = np.linalg.eigvalsh(panel.corr())[::-1]
    table = principal_components(panel).criteria(max_factors=5)
    for k in range(1, 6):
        growth = [np.log1p(values[j - 1] / values[j:].sum()) for j in (k, k + 1)]
        assert table.loc[k, "eigenvalue_ratio"] == pytest.approx(values[k - 1] / values[k])
        assert table.loc[k, "growth_ratio"] == pytest.approx(growth[0] / growth[1])


def test_onatskis_threshold_is_twice_the_slope_of_the_noise():
    panel = wide_panel(3)
    values = np.linalg.eigvalsh(panel.corr())[::-1]
    slope = stats.linregress(np.arange(3, 8) ** (2 / 3), values[3:8]).slope
    gaps = principal_components(panel).criteria()["edge_gap"]
    np.testing.assert_allclose(gaps.loc[1:], np.diff(values[:11]) / (2 * slope))


@pytest.mark.parametrize("rule", ["bai-ng", "ahn-horenstein", "onatski"])
@pytest.mark.parametrize("factors", [1, 3, 5])
def test_rules_find_the_true_number(rule, factors):
    assert principal_components(wide_panel(factors), factors=rule).scores.shape[1] == factors


def test_each_transform_code():
    levels = pd.DataFrame({f"code_{code}": [1.0, 2.0, 8.0, 16.0] for code in range(1, 8)})
    nan, two = np.nan, np.log(2)
    expected = [
        [1, 2, 8, 16],
        [nan, 1, 6, 8],
        [nan, nan, 5, 2],
        [0, two, 3 * two, 4 * two],
        [nan, two, 2 * two, two],
        [nan, nan, two, -two],
        [nan, nan, 2, -2],
    ]
    once = transform_panel(coded(levels, range(1, 8)))
    np.testing.assert_allclose(once.T, expected)
    pd.testing.assert_frame_equal(transform_panel(once), once)


def test_tests_apply_the_codes_before_they_cut_the_sample():
    levels = coded(np.exp(PANEL.cumsum() / 100), [5] * 12)
    ours = granger_test(DATA.iloc[5:], levels, factors=3)
    assert ours.statistic == pytest.approx(granger_test(DATA.iloc[5:], PANEL, factors=3).statistic)


def test_outliers_become_gaps():
    panel = PANEL.copy()
    panel.iloc[7, 2] = 1e3
    assert np.argwhere(transform_panel(panel, outliers=10).isna()).tolist() == [[7, 2]]


def test_filled_gaps_leave_the_factors_nearly_unchanged():
    panel = wide_panel(3, noise=0.3)
    truth = principal_components(panel, factors=3).scores.to_numpy()
    panel.iloc[:60, :20] = np.nan
    panel = panel.mask(np.random.default_rng(0).random(panel.shape) < 0.05)

    def unexplained(frame):
        scores = principal_components(frame, factors=3).scores.to_numpy()
        return np.linalg.lstsq(scores, truth, rcond=None)[1].sum() / truth.size

    assert unexplained(panel) < 0.005 < unexplained(panel.fillna(panel.mean())) / 3
    nested = [principal_components(panel, factors=count).scores.iloc[:, :2] for count in (2, 6)]
    pd.testing.assert_frame_equal(*nested)


def test_unusable_series_are_named_and_left_out():
    panel = PANEL.assign(flat=2.0, short=DATA["hours"].iloc[:30], gappy=DATA["output"].iloc[:-1])
    with pytest.warns(DataWarning, match="'flat', 'short'\\."):
        assert len(principal_components(panel, factors=2).loadings) == 13
    with pytest.warns(DataWarning, match="'flat', 'short', 'gappy'"):
        dropped = principal_components(panel, factors=2, gaps="drop")
    pd.testing.assert_frame_equal(dropped.scores, principal_components(PANEL, factors=2).scores)


def test_a_panel_in_levels_draws_a_warning():
    with pytest.warns(DataWarning, match="seem to trend"):
        principal_components((PANEL + 3).cumsum(), factors=2)


@pytest.mark.parametrize(
    ("panel", "factors", "message"),
    [
        (PANEL, 13, "More factors than series"),
        (PANEL.iloc[:5], 6, "Too few rows"),
        (PANEL.iloc[:, :2].assign(sum=PANEL.x0 + PANEL.x1), 3, "span only 2"),
        (PANEL.iloc[:, :2], "bai-ng", "too few to choose"),
        (PANEL, "scree", "factors cannot be"),
        (PANEL.iloc[:, :6], "onatski", "too few for Onatski"),
        (PANEL.drop(PANEL.index[9]).reindex(PANEL.index), 2, "no values at 1972Q2"),
        (PANEL * np.nan, 2, "Every series"),
        (coded(PANEL, [5] * 12), 2, "'x0' is -.* already transformed"),
        (coded(PANEL, [1] * 11), 2, "'x11' has no transform code"),
        (coded(PANEL, [8] * 12), 2, "transform code 8"),
    ],
)
def test_bad_input_is_refused(panel, factors, message):
    with pytest.raises(InputError, match=message):
        principal_components(panel, factors=factors)


def test_fred_qd_as_downloaded(data_folder):
    files = sorted(data_folder.glob("other/*-QD.csv"))
    if not files:
        pytest.skip("FRED-QD is not in the data folder (see data/README.md)")
    panel = read_table(files[-1])
    with pytest.warns(DataWarning, match="mostly missing"):
        components = principal_components(panel.loc[:"2019Q4"], factors=4)
    assert str(components.scores.index[0]) == "1959Q2"
    # The first factor is real activity.
    assert abs(components.scores["factor_1"].corr(np.log(panel["PAYEMS"]).diff())) > 0.8
