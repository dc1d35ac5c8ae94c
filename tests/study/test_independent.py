"""Independent t shocks, and identification by them, in a study file."""

import re

import numpy as np
import pytest

import bayesvar as bv
from bayesvar import cli
from bayesvar.plots.posterior import dof_draws
from tests.study.studies import MULTIPLIER, UNCHECKPOINTED, saved_table
from tests.study.test_comparison import report

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")

STUDY = UNCHECKPOINTED + '[identification]\nscheme = "independence"\n' + MULTIPLIER


@pytest.mark.usefixtures("no_figures")
def test_the_report_has_each_shocks_tails_and_volatility(write_study, saved_fits):
    content = STUDY + '[errors]\nlaw = "independent-t"\nvolatility = "stochastic"\n'
    assert cli.main(["run", str(write_study(content))]) == 0
    fit, page = saved_fits["fit.nc"], report()
    assert fit.model.errors == bv.IndependentT(volatility="stochastic")
    assert "identifying the shocks by their independence" in page
    assert "Each has its own standard deviation" in page and not re.search(r"\b(nan|inf)\b", page)
    expected = dof_draws(fit).median(("chain", "draw"))
    np.testing.assert_allclose(saved_table("tails", 1)["median"], expected)


def test_independence_under_another_law_is_refused_before_sampling(write_study, saved_fits, capsys):
    assert cli.main(["run", str(write_study(STUDY))]) != 0
    assert 'law = "independent-t" in [errors]' in capsys.readouterr().err and not saved_fits
