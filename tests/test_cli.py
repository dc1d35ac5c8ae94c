"""The command's own options. What its commands do is tested in tests/study."""

import io
import subprocess
import sys

import pytest

import bayesvar as bv
from bayesvar import cli


@pytest.mark.parametrize(
    "arguments",
    [
        ["demo", "--draws", "0"],
        ["demo", "--seed", "-1"],
        ["run", "study.toml", "--seed", "x"],
        ["init", "data.csv", "--read", "sheet"],
    ],
)
def test_bad_options_are_named(capsys, arguments):
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)
    assert f"argument {arguments[-2]}" in capsys.readouterr().err


@pytest.mark.parametrize("command", [[], ["init"], ["run"], ["demo"], ["fundamentalness"]])
def test_help_loads_no_numerical_library(command):
    call = [sys.executable, "-X", "importtime", "-m", "bayesvar", *command, "--help"]
    finished = subprocess.run(call, capture_output=True, text=True, check=True)
    assert finished.stdout.startswith("usage: bayesvar")
    assert "numpy" not in finished.stderr


def test_the_module_runs_and_gives_its_version():
    output = subprocess.check_output([sys.executable, "-m", "bayesvar", "--version"], text=True)
    assert output.split() == ["bayesvar", bv.__version__]


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", "Deltay - é × \\u901a"), ("utf-8", "Δy − é × 通")]
)
def test_what_the_console_cannot_encode_is_spelled_out(monkeypatch, encoding, shown):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(cli, "_run", lambda _: print("Δy − é × 通", end=""))
    assert cli.main(["demo"]) == 0
    assert stream.buffer.getvalue().decode(encoding) == shown and stream.errors == "strict"
