"""The tutorial notebook runs, and shows what it promises."""

import pytest
from helpers import ROOT


def test_tutorial_runs_from_a_first_episode_to_the_benchmark(tmp_path, monkeypatch):
    pytest.importorskip("sb3_contrib")
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    assert [sum(kind in data for data in shown) for kind in ("image/png", "text/html")] == [3, 2]
    assert "my network" in shown[-1]["text/html"]
