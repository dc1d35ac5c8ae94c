from dataclasses import replace
from pathlib import Path

import pytest

from bayesvar.study import jobs, report, run
from tests.study.studies import STUDY, levels


@pytest.fixture
def write_study(tmp_path, monkeypatch):
    """Work in a folder that holds data.csv, and write studies there as mine.toml."""
    monkeypatch.chdir(tmp_path)
    levels().to_csv("data.csv")

    def write(content=STUDY):
        path = Path("mine.toml")
        path.write_text(content, encoding="utf-8")
        return path

    return write


@pytest.fixture
def saved_fits(monkeypatch):
    """Keep the fits by file name in memory. Writing them takes longer than a small run."""
    fits = {}
    monkeypatch.setattr(jobs, "save", lambda fit, path: fits.update({path.name: fit}))
    return fits


@pytest.fixture
def no_figures(monkeypatch):
    """Leave out the figures, which take most of the time of a small run."""

    def write_results(results, sections, *others):
        bare = {name: replace(section, draw=None) for name, section in sections.items()}
        report.write_results(results, bare, *others)

    monkeypatch.setattr(run, "write_results", write_results)
