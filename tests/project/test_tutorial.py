"""The tutorial notebook runs, and shows what it promises."""

import json
import re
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


def test_the_tutorial_and_the_readme_train_stock_ppo_with_the_measured_recipe():
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    texts = ["".join(line for cell in cells for line in cell["source"])]
    texts += [
        (ROOT / name).read_text("utf-8") for name in ("README.md", "examples/stock_learners.py")
    ]
    parts = r'settings = \{"n_steps.*', r"ent_coef=[\d.]+", r"[\d.]+e-3"
    assert len({tuple(re.search(part, text)[0] for part in parts) for text in texts}) == 1
