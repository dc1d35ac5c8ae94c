"""What release 3d372d6 offered and wrote. Never regenerate the files here.

That release wrote them all, but for format3.nc, which the first code with that format wrote.
"""

import json
import shutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import bayesvar as bv
from tests.release import runs
from tests.release.interface import interface, models_named_by

FILES = Path(__file__).parent / "files"
pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")


def stored(name):
    return json.loads((FILES / name).read_text(encoding="utf-8"))


RELEASED = stored("interface-3d372d6.json")


def positional(arguments):
    return [argument for argument in arguments if argument[1].startswith("POSITIONAL")]


def test_every_call_that_worked_still_binds_to_the_same_defaults():
    today = interface()["names"]
    assert not RELEASED["names"].keys() - today.keys()
    for name, before in RELEASED["names"].items():
        now = today[name]
        assert all(argument in now for argument in before), name
        assert positional(now)[: len(positional(before))] == positional(before), name
        added = [argument for argument in now if argument not in before]
        assert all(default or kind == "base" for _, kind, default in added), name


def test_every_command_keeps_its_flags():
    today = interface()["commands"]
    for command, flags in RELEASED["commands"].items():
        assert [flag for flag in flags if flag not in today[command]] == [], command


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("bayesvar", "datasets experiments fundamentalness svarma transforms"),
        ("bayesvar.cli", "main"),
        ("bayesvar.errors", "InputError BayesvarWarning ConvergenceWarning DataWarning"),
        ("bayesvar.experiments", "run ForesightEconomy TwoTaxEconomy"),
        ("bayesvar.fundamentalness", "eigenvalue_condition root_condition"),
        ("bayesvar.fundamentalness", "independence_test martingale_test"),
        ("bayesvar.svarma", "fit VARMAProcess"),
    ],
)
def test_the_import_paths_of_the_manual_work(module, names):
    assert [name for name in names.split() if not hasattr(import_module(module), name)] == []


@pytest.mark.parametrize("sampler", ["gibbs", "lanne-luoto", "tempered"])
def test_a_checkpoint_keeps_its_draws_and_goes_on_as_the_release_did(sampler, tmp_path):
    path = shutil.copy(FILES / f"checkpoint2-{sampler}.nc", tmp_path)
    earlier = bv.load(path).idata.posterior
    resumed = bv.sample(runs.model(), draws=13, sampler=sampler, checkpoint=path, **runs.SAMPLING)
    posterior = resumed.idata.posterior
    assert set(posterior.data_vars) == {"lag_coefs", "lead_coefs", "scale", "dof", "exog_coefs"}
    for name, draws in earlier.data_vars.items():
        assert posterior[name].dims == draws.dims
        np.testing.assert_array_equal(posterior[name][:, :10], draws)
    following = stored("checkpoint2-next-draws.json")[sampler]
    np.testing.assert_allclose(posterior["dof"][:, 10:], following, rtol=1e-6)


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.glob("format*.nc")))
def test_a_fit_file_gives_responses(name):
    responses = bv.irf(bv.identify(bv.load(FILES / name)))
    assert responses.size and np.isfinite(responses).all()


@pytest.mark.parametrize(("name", "models"), stored("study1-models.json").items())
def test_a_study_file_names_the_same_models(name, models):
    assert models_named_by(FILES / name) == models


def test_an_experiment_store_is_recognised_and_continued(tmp_path):
    source = FILES / f"store-python3.{sys.version_info.minor}.jsonl"
    if not source.exists():
        pytest.skip("a store belongs to one version of Python, and there is none for this one")
    path = Path(shutil.copy(source, tmp_path))
    runs.experiment(path, 4)
    before, after = source.read_text().splitlines(), path.read_text().splitlines()
    assert after[: len(before)] == before
    assert len(after) == len(before) + 2
