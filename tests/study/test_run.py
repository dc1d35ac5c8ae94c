"""What a run writes, and that it loses nothing."""

import csv
import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesvar as bv
from bayesvar import cli
from bayesvar.posterior.fit import parameters_of
from bayesvar.study import jobs, report, run
from tests.study.studies import MULTIPLIER, STUDY, levels

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.versions
def test_the_results_are_what_the_library_computes(write_study, capsys):
    more = "rate = 0.01\n[causal]\nlags = 3\n[prior]\ncross = 0.3\n"
    more += '[identification]\norder = ["y", "g"]'
    path = write_study(STUDY + MULTIPLIER + more)
    assert cli.main(["run", str(path), "--seed", "3", "--draws", "40"]) == 0
    folder, raw = Path("mine-results"), levels()
    page = " ".join((folder / "report.html").read_text(encoding="utf-8").split())

    def saved(name, label, *index):
        return pd.read_csv(folder / "tables" / f"{name}.csv", index_col=["model", *index]).loc[
            label
        ]

    orders = {
        "Causal": {"lags": 3, "leads": 0},
        "Noncausal": {"lags": 2, "leads": 2, "no_leads": ["g"]},
    }
    for (label, options), name in zip(orders.items(), ["fit-causal.nc", "fit.nc"], strict=True):
        fit = bv.load(folder / name)
        np.testing.assert_allclose(fit.model.data, 100 * np.log(raw[["g", "y"]]))
        model = bv.NoncausalVAR(fit.model.data, prior=bv.Minnesota(cross=0.3), **options)
        own = bv.sample(model, draws=40, tune=30, chains=2, random_seed=3, progressbar=False)
        np.testing.assert_array_equal(parameters_of(fit)["dof"], parameters_of(own)["dof"])
        shocks = bv.identify(own, bv.Recursive(["y", "g"]))
        sums = {"start": -2, "horizons": range(5)}
        ratio = (raw.y / raw.g).mean()
        multipliers = bv.multiplier(
            shocks, spending="g", output="y", ratio=ratio, rate=0.01, **sums
        )
        expected = {
            "multiplier": multipliers,
            "responses": bv.irf(shocks, shock="g", horizons=range(-2, 5)),
            "variance_shares": bv.variance_shares(shocks, shock="g", **sums),
        }
        for table, draws in expected.items():
            summary = bv.summarize(draws, above=1 if table == "multiplier" else None)
            found = saved(table, label, *summary.index.names)
            pd.testing.assert_frame_equal(found, summary, check_index_type=False)

    page = page.replace("−", "-")
    median, lower, upper = np.quantile(multipliers.sel(horizon=4), [0.5, 0.05, 0.95])
    finding = f"is {median:.2f} after 4 quarters, with a 90% band of [{lower:.2f}, {upper:.2f}]"
    assert finding in " ".join(capsys.readouterr().out.split())
    assert page.index(finding) < page.index("Not converged: do not rely") < page.index("<img")
    assert "--draws 40 --seed 3" in page
    assert f"bayesvar {bv.__version__}" in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert (folder / "study.toml").read_text() == path.read_text()
    assert [pdf.read_bytes()[:4] for pdf in folder.glob("figures/*")] == [b"%PDF"] * 8
    assert not list(folder.glob("unfinished*"))


@pytest.mark.slow
def test_names_stay_text(write_study):
    names = ["=SUM(A1)/../x", r"<b>$\frac$ {{ 7*7 }} 50%_&"]
    content = STUDY.replace('no_leads = ["g"]', "") + MULTIPLIER
    for old, name in zip("gy", names, strict=True):
        content = content.replace(f'"{old}"', json.dumps(name))
        content = content.replace(
            f"name = {json.dumps(name)}", f'name = {json.dumps(name)}\ncolumn = "{old}"'
        )
    assert cli.main(["run", str(write_study('title = "</title><script>"\n' + content))]) == 0

    folder = Path("mine-results")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<b>$" not in page
    assert names[1] in html.unescape(page)
    with (folder / "tables" / "responses.csv").open() as file:
        assert {row["response"] for row in csv.DictReader(file)} == {f"'{names[0]}", names[1]}
    assert "\"'=SUM" in (folder / "tables" / "data.csv").read_text()
    escaped = r"\textless{}b\textgreater{}\$\textbackslash{}frac\$ \{\{ 7{*}7 \}\} 50\%\_\&"
    assert escaped in (folder / "tables" / "responses.tex").read_text()
    assert all(re.fullmatch(r"[a-z_]+\.[a-z]+", path.name) for path in contents(folder))
    assert bv.load(folder / "fit.nc").model.names == tuple(names)


class TestNothingIsLost:
    @pytest.fixture(autouse=True)
    def one_section(self, no_figures, monkeypatch):
        monkeypatch.setattr(run, "SECTIONS", {"responses": run.SECTIONS["responses"]})

    @pytest.mark.slow
    def test_default_folders_are_numbered(self, write_study):
        command = ["run", str(write_study())]
        assert cli.main(command) == 0
        first = contents("mine-results")
        assert cli.main([*command, "--seed", "2"]) == 0
        assert contents("mine-results") == first
        assert Path("mine-results-2/report.html").exists()

    @pytest.mark.slow
    def test_results_are_replaced_only_on_request(self, write_study, capsys):
        command = ["run", str(write_study(STUDY + "[causal]")), "--output", "out"]
        assert cli.main(command) == 0
        Path("out/tables/notes.txt").write_text("mine")
        first = contents("out")
        write_study()
        assert cli.main(command) == 1
        assert "--overwrite" in capsys.readouterr().err
        assert contents("out") == first
        assert cli.main([*command, "--overwrite"]) == 0
        assert set(first) - set(contents("out")) == {Path("out/fit-causal.nc")}

    def test_the_study_itself_is_never_replaced(self, write_study, capsys):
        write_study().rename("study.toml")
        assert cli.main(["run", "study.toml", "--output", ".", "--overwrite"]) == 1
        assert "which the study reads" in capsys.readouterr().err

    def test_an_unusable_folder_is_found_before_sampling(self, write_study, monkeypatch, capsys):
        monkeypatch.setattr(jobs, "sample", lambda *_, **__: pytest.fail("sampling began"))
        assert cli.main(["run", str(write_study()), "--output", "data.csv"]) == 1
        assert "Cannot write to the folder data.csv" in capsys.readouterr().err

    @pytest.mark.slow
    def test_a_failure_keeps_the_fit_and_earlier_results(self, write_study, monkeypatch, capsys):
        def full_disk(*_):
            raise OSError("No space left on device")

        command = ["run", str(write_study()), "--overwrite"]
        assert cli.main(command) == 0
        first = contents("mine-results")
        with monkeypatch.context() as patch:
            patch.setattr(report, "write_csv", full_disk)
            assert cli.main([*command, "--seed", "2"]) == 1
        assert first.items() <= contents("mine-results").items()
        (kept,) = Path("mine-results").glob("unfinished-*/fit.nc")
        assert str(kept.parent) in capsys.readouterr().err
        draws = kept.read_bytes()

        # Another prior must not take these draws for its own.
        write_study(STUDY + "[prior]\ndecay = 2")
        assert cli.main([*command, "--seed", "2"]) == 0
        assert bv.load("mine-results/fit.nc").model.prior.decay == 2
        write_study()
        monkeypatch.setattr(jobs, "sample", lambda *_, **__: pytest.fail("sampled again"))
        assert cli.main([*command, "--seed", "2"]) == 0
        assert Path("mine-results/fit.nc").read_bytes() == draws

    @pytest.mark.slow
    def test_a_run_stopped_in_sampling_resumes(self, write_study, monkeypatch, capsys):
        command = ["run", str(write_study())]
        with monkeypatch.context() as patch:
            # What Ctrl-C leaves: a checkpoint, and a fit with fewer draws than were asked for.
            patch.setattr(
                jobs, "sample", lambda model, **keys: bv.sample(model, **keys | {"draws": 9})
            )
            assert cli.main(command) == 130
        assert not Path("mine-results/report.html").exists()
        assert cli.main(command) == 0
        assert "resuming" in capsys.readouterr().out
        assert cli.main([*command, "--output", "unbroken"]) == 0
        resumed, unbroken = (bv.load(f"{name}/fit.nc") for name in ("mine-results", "unbroken"))
        np.testing.assert_array_equal(parameters_of(resumed)["dof"], parameters_of(unbroken)["dof"])


@pytest.mark.usefixtures("no_figures")
def test_a_converged_report_says_so_and_repeats_the_notices(write_study):
    content = STUDY.replace("tune = 30", "tune = 300").replace("leads = 2", "leads = 0")
    path = write_study(content + "[window]\nstart = 1950")
    assert cli.main(["run", str(path), "--draws", "2000"]) == 0
    page = Path("mine-results/report.html").read_text(encoding="utf-8")
    assert bv.diagnose(bv.load("mine-results/fit.nc")).ok
    assert "<strong>Converged." in page
    assert "so the sample is 1960Q1 to 1989Q4" in page
    assert "before the shock" not in page
