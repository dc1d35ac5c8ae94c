"""The law of the errors in a study file."""

import re

import pytest

import bayesvar as bv
from bayesvar import cli
from tests.study.studies import MULTIPLIER, UNCHECKPOINTED
from tests.study.test_comparison import SMALL, report

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("keys", "law"), [('law = "gaussian"', bv.Gaussian()), ("dof = 5", bv.StudentT(dof=5))]
)
def test_every_model_and_the_report_follow_the_law(write_study, saved_fits, keys, law):
    more = f"[errors]\n{keys}\n[causal]\n[forecast]\n"
    more += "[comparison]\nlag_tightness = [0.2]\ntemper = false\n"
    assert cli.main(["run", str(write_study(SMALL + MULTIPLIER + more))]) == 0
    assert len(saved_fits) >= 2 and {fit.model.errors for fit in saved_fits.values()} == {law}
    page = report()
    assert repr(law) in page and "Tails of the errors" not in page
    assert ("direction of time is not identified" in page) == (law == bv.Gaussian())
    assert not re.search(r"\b(nan|inf)\b", page)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('law = "gausian"', "Did you mean 'gaussian'"),
        ('law = "gaussian"\ndof = 5', "dof"),
        ("dof = 2", "dof must be"),
        ('dof = "five"', "dof must be"),
    ],
)
def test_mistakes_are_located(write_study, capsys, keys, message):
    assert cli.main(["run", str(write_study(f"{UNCHECKPOINTED}[errors]\n{keys}\n"))]) != 0
    said = " ".join(capsys.readouterr().err.split())
    assert "[errors]" in said and message in said
