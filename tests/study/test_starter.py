import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import bayesvar as bv
from bayesvar import cli
from bayesvar.study.plan import read_study
from bayesvar.study.sections import KEYS
from tests.study.studies import levels

pytestmark = [
    pytest.mark.usefixtures("write_study"),
    pytest.mark.filterwarnings("ignore::bayesvar.errors.DataWarning"),
]


def test_a_starter_reads_back_whatever_the_names():
    raw = levels()[["g", "y"]].set_axis(['say "a" \\ # é', "{{ y }}"], axis=1)
    raw.to_csv("one.csv")
    (raw.iloc[:, 1:] ** 2).set_axis(raw.index + 5).to_csv("two.csv")
    assert cli.main(["init", "one.csv", "two.csv", "--output", "studies/a.toml"]) == 0
    study = read_study(Path("studies/a.toml"), sections=KEYS, sampling={})
    assert study.model.names == (f"file1_{raw.columns[0]}", "file1_{{ y }}", "file2_{{ y }}")
    assert study.model.data.iloc[:, 0].tolist() == pytest.approx(raw.iloc[5:, 0].tolist())


def test_every_suggestion_works_once_uncommented():
    levels()[["g", "y"]].to_csv("data.csv")
    assert cli.main(["init", "data.csv"]) == 0
    path = Path("study.toml")
    content = re.sub(
        r"^# (\w+ = |\[+[\w.]+\]+$)", r"\1", path.read_text("utf-8"), flags=re.MULTILINE
    )
    path.write_text(content, encoding="utf-8")
    study = read_study(path, sections=KEYS, sampling={})
    assert study.sections["multiplier"]["output"] == "y"
    assert study.variables["g"].log
    assert list(study.model.exog) == ["1975Q1"]
    assert len(study.comparison.models) == 3
    assert study.lead_check == {"placebos": 19}
    assert list(study.forecast.scenarios) == ["Held still"]


def test_a_starter_is_robust_and_one_word_from_the_papers_model():
    levels()[["g", "y"]].to_csv("data.csv")
    assert cli.main(["init", "data.csv"]) == 0
    path = Path("study.toml")
    study = read_study(path, sections=KEYS, sampling={})
    assert study.model.prior == bv.Hierarchical() and study.lead_check == {}
    path.write_text(study.content.replace("robust = true", "robust = false"), encoding="utf-8")
    model = read_study(path, sections=KEYS, sampling={}).model
    assert (model.prior, model.errors, model.intercept) == (bv.Minnesota(), bv.StudentT(), False)


def test_reading_options_go_into_the_study():
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("g", "y"):
            levels()[name].rename(str).to_excel(book, sheet_name=f"Sheet {name}")
    assert cli.main(["init", "book.xlsx", "--read", "sheet=Sheet y"]) == 0
    study = tomllib.loads(Path("study.toml").read_text("utf-8"))
    assert study["data"] == [{"file": "book.xlsx", "sheet": "Sheet y"}]
    assert study["variables"] == [{"name": "y", "column": "y"}]


def test_a_study_is_replaced_only_on_request_and_data_never(capsys):
    Path("study.toml").write_text("mine")
    assert cli.main(["init", "data.csv"]) == 1
    assert Path("study.toml").read_text() == "mine"
    assert cli.main(["init", "data.csv", "--overwrite"]) == 0
    assert cli.main(["init", "data.csv", "--overwrite", "--output", "data.csv"]) == 1
    assert "one of the data files" in capsys.readouterr().err


def test_an_option_that_the_reader_asks_for_is_explained(capsys):
    Path("mixed.csv").write_text("date\tx\n2001Q1\t1,234\n2001Q2\t1,567\n2001Q3\t2,100\n")
    assert cli.main(["init", "mixed.csv"]) == 1
    assert "--read KEY=VALUE" in capsys.readouterr().err
    assert cli.main(["init", "mixed.csv", "--read", "decimal=,"]) == 0
