"""Tax shocks, narrative regressors and growth rates in a study give what the library gives."""

import html
from pathlib import Path

import numpy as np
import pytest

import bayesvar as bv
from bayesvar import cli
from bayesvar.study.plan import read_study
from bayesvar.study.sections import KEYS
from tests.study.studies import MULTIPLIER, UNCHECKPOINTED, levels, saved_table

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning"),
    pytest.mark.usefixtures("no_figures"),
]

STUDY = UNCHECKPOINTED + "cores = 1\n"
TAXES = '[tax_multiplier]\ntax = "g"\noutput = "y"\nratio = 5\n'
NEWS = '[[regressors]]\nname = "news"\nlags = 2\n'
EVERY = range(-2, 5)


@pytest.fixture
def table(write_study):
    rng = np.random.default_rng(0)
    raw = levels().assign(news=rng.normal(size=120) * (rng.uniform(size=120) < 0.3))
    raw.loc[raw.index[0], "news"] = 2
    raw.to_csv("data.csv")
    return raw


@pytest.fixture
def run(table, write_study, saved_fits):
    def run(content):
        assert cli.main(["run", str(write_study(content))]) == 0
        page = Path("mine-results/report.html").read_text(encoding="utf-8")
        return saved_fits["fit.nc"], html.unescape(page)

    return run


def assert_medians(saved, draws):
    np.testing.assert_allclose(saved["median"], draws.median(("chain", "draw")).values.ravel())


def test_elasticities_and_the_tax_multiplier(run):
    scheme = '[identification]\nscheme = "elasticities"\nelasticities.g = { y = 0.5 }\n'
    fit, page = run(STUDY + scheme + TAXES + 'per = "shock"\n[causal]')
    shocks = bv.identify(fit, bv.Elasticities({"g": {"y": 0.5}}))
    for kind in ("dynamic", "peak"):
        options = {"per": "shock", "kind": kind, "start": -2, "horizons": EVERY}
        draws = bv.tax_multiplier(shocks, tax="g", output="y", ratio=5, **options)
        saved = saved_table("tax_multiplier", 3).loc["Noncausal"].xs(kind, level="kind")
        assert_medians(saved, draws)
    assert '"headline">The tax multiplier is' in page
    assert "g responds only by 0.5 for each unit of y" in page
    assert "understates the multiplier" not in page
    assert "Take it out of no_leads in [model]" in page


def test_several_instruments(run, table):
    keys = 'instrument = ["news", { column = "y", difference = 1 }]\nvariables = ["y", "g"]\n'
    fit, page = run(f'{STUDY}[identification]\nscheme = "proxy"\nname = ["a", "b"]\n{keys}{TAXES}')
    scheme = bv.Proxy(
        table.assign(a=table.news, b=table.y.diff())[["a", "b"]], variables=["y", "g"]
    )
    shocks = bv.identify(fit, scheme, random_seed=1)
    assert_medians(saved_table("responses", 3), bv.irf(shocks, shock="b", horizons=EVERY))
    assert "F of a, given the others" in page


def test_a_narrative_regressor_has_responses_and_multipliers(run):
    narrative = TAXES.replace('"g"', '"news"') + 'regressor = "news"\n'
    fit, page = run(STUDY + NEWS + MULTIPLIER + 'regressor = "news"\n' + narrative)
    responses = bv.regressor_irf(
        fit, regressor=["news", "news lag 1", "news lag 2"], horizons=EVERY
    )
    assert_medians(saved_table("regressor_responses", 4), responses)
    options = {"spending": "g", "output": "y", "ratio": (levels().y / levels().g).mean()}
    assert_medians(saved_table("multiplier", 2), bv.multiplier(responses, **options, start=-2))
    dynamic = saved_table("tax_multiplier", 3).xs("dynamic", level="kind")
    assert_medians(dynamic, -5 * responses.sel(response="y"))
    assert "comes from the news shock" in page


def test_taxes_with_leads_and_a_recursive_scheme_draw_cautions(run):
    _, page = run(STUDY.replace('no_leads = ["g"]', "") + TAXES)
    assert "even the sign may be wrong" in page
    assert "understates the multiplier" in page


def test_lags_reach_before_the_window_and_into_the_future(table, write_study):
    window = '[window]\nstart = "1960Q2"\nend = "1987Q4"\n[forecast]\nsteps = 4\n'
    study = read_study(write_study(STUDY + NEWS + window), sections=KEYS, sampling={})
    expected = table.news.shift(2, fill_value=0)
    np.testing.assert_allclose(study.model.exog["news lag 2"], expected["1960Q2":"1987Q4"])
    np.testing.assert_allclose(study.forecast.exog["news lag 2"], expected["1988Q1":])


def test_differences_give_the_multiplier_of_levels_and_impact_is_no_headline(run):
    content = STUDY.replace("log = true", "log = true\ndifference = 1")
    content = content.replace("last = 4", "last = 4\nheadline = 0")
    fit, page = run(content + MULTIPLIER.replace('"levels"', "5"))
    summed = bv.irf(bv.identify(fit), shock="g", horizons=EVERY, cumulative=True).cumsum("horizon")
    expected = 5 * summed.sel(response="y") / summed.sel(response="g")
    assert_medians(saved_table("multiplier", 2), expected[..., 2:])
    assert "after 4 quarters, with a 90% band" in page
    assert "not the impact multiplier of a causal VAR" in page
