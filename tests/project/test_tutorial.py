"""The tutorial notebook runs, and shows what it promises."""

import shutil

import pytest
from helpers import ROOT


def test_tutorial_runs_from_a_first_episode_to_the_benchmark(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    first, sizes = notebook.cells[1], "1_000_000, 30, 3"
    assert sizes in first.source
    first.source = first.source.replace(sizes, "1000, 2, 1")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "docs").mkdir()
    nbclient.execute(notebook, cwd=tmp_path / "docs")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    tables = [data["text/html"] for data in shown if "text/html" in data]
    assert sum("image/png" in data for data in shown) == 3 and len(tables) == 4
    assert "my network" in tables[2] and "1 of 1 run" in tables[3]
