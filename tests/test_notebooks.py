"""The notebook runner, and the state in which notebooks are saved."""

import re
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from notebooks import run

SWITCH = 'QUICK = os.environ.get("BAYESVAR_QUICK") == "1"'


@pytest.mark.parametrize("path", sorted(run.FOLDER.glob("*.ipynb")), ids=lambda path: path.name)
def test_saved_notebooks_follow_the_convention(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert SWITCH in cells[0].source
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not re.search(r"site-packages|/home/|/Users/|/tmp/|widget-view", path.read_text("utf-8"))
    assert f"({path.name})" in (run.FOLDER / "README.md").read_text("utf-8")


def test_scrubbing_keeps_results_and_the_words_of_warnings():
    outputs = [
        new_output("stream", text="/a/b.py:3: DataWarning: odd\n  warn()\n10%\r100%\n"),
        new_output("display_data", {"application/vnd.jupyter.widget-view+json": {}}),
        new_output("display_data", {"text/plain": f"in {sys.prefix}/lib"}),
    ]
    notebook = new_notebook(cells=[new_code_cell(outputs=outputs)])
    run.scrub(notebook)
    stream, result = notebook.cells[0].outputs
    assert stream.text == "DataWarning: odd\n100%\n"
    assert result.data["text/plain"] == "in .../lib"


@pytest.mark.slow
def test_only_a_full_run_that_succeeds_is_saved(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("BAYESVAR_DATA", raising=False)
    monkeypatch.delenv("BAYESVAR_QUICK", raising=False)
    sources = {
        "good": f"import os\n{SWITCH}\nprint(QUICK)",
        "bad": "1 / 0",
        "data": 'os.environ["BAYESVAR_DATA"]',
    }
    good, bad, data = paths = [str(tmp_path / f"{name}.ipynb") for name in sources]
    for path, source in zip(paths, sources.values(), strict=True):
        nbformat.write(new_notebook(cells=[new_code_cell(source)]), path)

    assert run.main(["--quick", good, data]) == 0
    assert "data.ipynb: skipped; set BAYESVAR_DATA" in capsys.readouterr().out
    assert not nbformat.read(good, 4).cells[0].outputs
    assert run.main([bad, good]) == 1
    assert not nbformat.read(bad, 4).cells[0].outputs
    assert nbformat.read(good, 4).cells[0].outputs[0].text == "False\n"
