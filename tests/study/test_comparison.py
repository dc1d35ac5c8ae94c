"""Comparisons and modes in a study file."""

import html
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp

import bayesvar as bv
from bayesvar import cli
from bayesvar.study import jobs, run
from bayesvar.study.keys import in_study_terms
from bayesvar.study.plan import read_study
from bayesvar.study.sections import KEYS
from tests.study.studies import MULTIPLIER, UNCHECKPOINTED, levels, saved_table

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning"),
    pytest.mark.usefixtures("no_figures"),
]

SMALL = UNCHECKPOINTED.replace("s = 2\nleads = 2", "s = 1\nleads = 1").replace("= 30", "= 150")
TWO_MODES = """format = 1
data = [{ file = "data.csv" }]
variables = [{ name = "x" }]
model = { lags = 1, leads = 1 }
prior = { lag_tightness = 1, lead_tightness = 1 }
[sampling]
draws = 200
tune = 200
chains = 2
checkpoint = false
"""


def report():
    page = Path("mine-results/report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(page).split())


def keep_sections(monkeypatch, *names):
    monkeypatch.setattr(run, "SECTIONS", {name: run.SECTIONS[name] for name in names})


@pytest.mark.usefixtures("saved_fits")
def test_the_comparison_and_its_averages_are_the_librarys(write_study, monkeypatch):
    averages = "average_responses", "average_multiplier"
    keep_sections(monkeypatch, "comparison", "leads_probability", *averages)
    made = []

    def compare(*arguments, **options):
        made.append(bv.compare(*arguments, **options))
        return made[0]

    monkeypatch.setattr(jobs, "compare", compare)
    more = "[comparison]\nprior_of_leads = 0.2\ntemper = false\n"
    assert cli.main(["run", str(write_study(SMALL + MULTIPLIER + more))]) == 0

    raw = levels()
    model = bv.NoncausalVAR(100 * np.log(raw[["g", "y"]]), lags=1, leads=1, no_leads="g")
    grid = bv.model_grid(model, leads=[0, 1], lag_tightness=[0.2, 0.5])
    (comparison,) = made
    assert {name: repr(fit.model) for name, fit in comparison.fits.items()} == {
        name: repr(one) for name, one in grid.items()
    }
    assert comparison.table.prior[comparison.table.has_leads].sum() == pytest.approx(0.2)
    table = saved_table("comparison", 1)
    assert list(table.index) == list(comparison.table.index)
    figures = ["log_evidence", "se", "prior", "posterior"]
    np.testing.assert_allclose(table[figures], comparison.table[figures], atol=1e-6)
    assert in_study_terms(comparison.verdict) in report()
    assert "VAR(1,1) lag_tightness=0.2 (the study's own)" in report()

    on_leads = saved_table("leads_probability", 1)
    assert on_leads.leads_probability["all"] == pytest.approx(comparison.leads_probability)
    sides = table.groupby("leads").log_evidence.agg(logsumexp)
    assert on_leads.log_bayes_factor["all"] == pytest.approx(sides[1] - sides[0])
    loose = table[table.lag_tightness == 0.5].set_index("leads").log_evidence
    expected = expit(loose[1] - loose[0] + np.log(0.2 / 0.8))
    assert on_leads.leads_probability["0.5"] == pytest.approx(expected)

    sums = {"spending": "g", "output": "y", "ratio": (raw.y / raw.g).mean(), "start": -2}
    responses = comparison.average(
        lambda fit: bv.irf(bv.identify(fit), shock="g", horizons=range(-2, 5))
    )
    multipliers = comparison.average(
        lambda fit: bv.multiplier(bv.identify(fit), horizons=range(5), **sums)
    )
    for name, summary in {
        "average_responses": bv.summarize(responses),
        "average_multiplier": bv.summarize(multipliers, above=1),
    }.items():
        found = saved_table(name, 1 + summary.index.nlevels).loc["Model average"]
        np.testing.assert_allclose(found, summary, atol=1e-6)


@pytest.mark.slow
def test_a_model_of_the_grid_is_sampled_once(write_study, monkeypatch):
    keep_sections(monkeypatch, "responses")
    unweighed = Mock(table=pd.DataFrame())
    monkeypatch.setattr(jobs, "compare", lambda *_, **__: unweighed)
    sampled = []

    def sample(model, **options):
        sampled.append(model.prior.lag_tightness)
        if len(sampled) == 3:
            raise KeyboardInterrupt
        return bv.sample(model, **options)

    monkeypatch.setattr(jobs, "sample", sample)
    content = SMALL + "[comparison]\ntemper = false\nleads = 1\nlag_tightness = "
    command = ["run", str(write_study(content + "[0.2, 0.3, 0.4]"))]
    assert cli.main(command) == 130
    assert cli.main(command) == 0
    assert sampled == [0.2, 0.3, 0.4, 0.4]
    # A finished comparison serves a later one, in the next folder.
    write_study(content + "[0.2, 0.4]")
    assert cli.main(command) == 0
    assert sampled[4:] == [0.2]


def test_a_causal_study_averages_what_comes_before_the_shock(write_study):
    content = SMALL.replace("leads = 1", "leads = 0").replace("first = -2", "")
    path = write_study(content + "[comparison]\nleads = [0, 1]")
    assert read_study(path, sections=KEYS, sampling={}).horizons.first == -10


class TestTwoModes:
    @pytest.fixture(autouse=True)
    def data(self, write_study, saved_fits, monkeypatch):
        process = bv.NoncausalProcess([[[0.9]]], [[[0.1]]], [[1.0]], 25, names=["x"])
        months = pd.period_range("1960-01", periods=500, freq="M", name="date")
        process.simulate(500, random_seed=0).set_axis(months).to_csv("data.csv")
        keep_sections(monkeypatch, "responses", "modes", "comparison")

    @pytest.mark.slow
    def test_stuck_chains_get_advice_and_a_comparison_tempers_them(self, write_study, capsys):
        path = write_study(TWO_MODES + "[comparison]\nlag_tightness = 1")
        assert cli.main(["run", str(path)]) == 0
        samplers = saved_table("comparison", 1).sampler
        assert samplers.to_dict() == {"VAR(1,1)": "tempered", "VAR(1,0)": "gibbs"}
        advice = 'Set sampler = "tempered" in [sampling], and run again.'
        assert advice in report()
        assert advice in " ".join(capsys.readouterr().out.split())
        assert "the shares are not probabilities" in report()

    @pytest.mark.slow
    def test_tempering_weighs_them_and_spares_the_causal_var(self, write_study, saved_fits):
        path = write_study(TWO_MODES + 'sampler = "tempered"\n[causal]')
        assert cli.main(["run", str(path)]) == 0
        modes = bv.diagnose(saved_fits["fit.nc"]).modes
        assert len(modes) == 2
        assert (modes.entries > 0).all()
        np.testing.assert_allclose(saved_table("modes", 1), modes)
        assert saved_fits["fit-causal.nc"].idata.posterior.attrs["sampler"] == "gibbs"
