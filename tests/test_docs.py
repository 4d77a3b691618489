"""The code in the README, the docs and the examples runs, and the layers keep their order."""

import ast
import re

import pytest
from helpers import ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    "own_rule.py": ([], None, "backlog-aware"),
    "own_warehouse.py": ([], None, "violations: 0"),
    "stock_maskable_ppo.py": (["256"], "sb3_contrib", "regret"),
    "own_network.py": (["256"], "sb3_contrib", "regret"),
    "rllib_masks.py": (None, "ray", None),  # run by .ci/ray
}
LAYERS = (
    "compiled",
    "warehouse",
    "readers",
    "schedule",
    "pictures",
    "sim",
    "env",
    "adapters",
    "baselines",
    "agents",
    "evaluation",
    "cli",
)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs_and_its_links_exist(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_example_runs(name, tmp_path):
    arguments, needs, expected = EXAMPLES[name]
    if arguments is None:
        pytest.skip("it starts Ray, which .ci/ray does in a network of its own")
    if needs:
        pytest.importorskip(needs)
    assert expected in python(ROOT / "examples" / name, *arguments, cwd=tmp_path)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    later = tuple(f"rmfs_gym.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    for path in (ROOT / "rmfs_gym" / layer).resolve().rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        assert not [module for module in imported if module.startswith(later)], path
