"""The tests of fundamentalness as a command and as a section of the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import bayesvar as bv
from bayesvar import cli
from tests.study.studies import STUDY, levels

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")
TABLE = '[fundamentalness]\npanel = "panel.csv"\nfactors = 2\nbootstrap = 19\n'
OPTIONS = {"factors": 2, "lags": 2, "bootstrap": 19, "random_seed": 1}


@pytest.fixture
def panel(write_study):
    dates = levels(130, "1965Q1").index
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(130, 8)), dates, list("abcdefhi"))
    table.to_csv("panel.csv")
    return table


def test_the_command_takes_a_data_file_or_a_study(write_study, panel, capsys):
    data = levels()[["g", "y"]]
    options = "--columns g y --panel panel.csv --factors 2 --lags 2 --bootstrap 19"
    assert cli.main(["fundamentalness", "data.csv", *options.split()]) == 0
    assert capsys.readouterr().out == f"{bv.fundamentalness.assess(data, panel, **OPTIONS)}\n"

    assert cli.main(["fundamentalness", str(write_study(STUDY + TABLE)), "--trend", "linear"]) == 0
    expected = bv.fundamentalness.assess(np.log(data), panel, trend="linear", **OPTIONS)
    assert capsys.readouterr().out == f"{expected}\n"


def test_the_papers_pvalues_and_a_rule_for_the_lags_can_be_asked_for(write_study, panel, capsys):
    options = OPTIONS | {"lags": "bic", "robust": False}
    expected = bv.fundamentalness.assess(np.log(levels()[["g", "y"]]), panel, **options)
    assert expected.tests["granger"].details["distribution"].startswith("F")
    keys = 'lags = "bic"\nrobust = false\n'
    for table, flags in ((TABLE, ["--lags", "bic", "--paper"]), (TABLE + keys, [])):
        assert cli.main(["fundamentalness", str(write_study(STUDY + table)), *flags]) == 0
        assert capsys.readouterr().out == f"{expected}\n"


def test_a_named_shock_gets_the_orthogonality_test(write_study, panel, capsys):
    data = np.log(levels()[["g", "y"]])
    errors = VAR(data).fit(2).resid
    cholesky = errors @ np.linalg.inv(np.linalg.cholesky(errors.cov())).T
    expected = bv.fundamentalness.assess(data, panel, shock=cholesky[1].rename("y"), **OPTIONS)
    found = bv.fundamentalness.assess(data, panel, shock="y", **OPTIONS)
    assert found.tests["orthogonality"].pvalue == pytest.approx(
        expected.tests["orthogonality"].pvalue
    )
    for table, options in ((TABLE, ["--shock", "y"]), (TABLE + 'shock = "y"', [])):
        assert cli.main(["fundamentalness", str(write_study(STUDY + table)), *options]) == 0
        assert capsys.readouterr().out == f"{found}\n"


def test_the_report_has_the_section(write_study, panel, no_figures):
    assert cli.main(["run", str(write_study(STUDY + TABLE))]) == 0
    expected = bv.fundamentalness.assess(np.log(levels()[["g", "y"]]), panel, **OPTIONS)
    table = pd.read_csv("mine-results/tables/fundamentalness.csv", index_col="test")
    pd.testing.assert_frame_equal(table, expected.table)
    page = Path("mine-results/report.html").read_text(encoding="utf-8")
    assert page.count(expected.headline[:30]) == 2 and "The panel is panel.csv" in page


@pytest.mark.parametrize(
    ("arguments", "table", "message"),
    [
        ("run mine.toml", TABLE.replace("panel.csv", "no.csv"), "[fundamentalness]: panel: there"),
        ("run mine.toml", TABLE.replace("= 2", "= 9"), "More factors than series"),
        ("fundamentalness mine.toml --columns g", "", "names its own variables"),
        ("fundamentalness data.csv --read shet=1", "", "Did you mean 'sheet'"),
    ],
)
def test_errors_come_before_sampling(write_study, panel, capsys, arguments, table, message):
    write_study(STUDY + table)
    assert cli.main(arguments.split()) == 1
    assert message in capsys.readouterr().err and not Path("mine-results").exists()
