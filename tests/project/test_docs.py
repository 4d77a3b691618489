"""The code in the README, the docs and the examples runs."""

import ast
import importlib.util
import re

import gymnasium as gym
import pytest
from helpers import ROOT, python

from rmfs_gym import Rules
from rmfs_gym.baselines.priority_weights import WEIGHTS
from rmfs_gym.evaluation.policies.names import BUILT_IN
from rmfs_gym.keywords.resolve import OPTION_GROUPS
from rmfs_gym.warehouse.presets import PRESETS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
# What an example must print, if that is not a comparison with `regret`.
PRINTS = {
    "own_rule.py": "backlog-aware",
    "own_warehouse.py": "violations: 0",
    "view_planner.py": "auctioneer",
    "vector_reward.py": "lateness",
    "entity_network.py": "nearest",
    "tianshou_masks.py": "illegal actions: 0",
    "torchrl_masks.py": "illegal actions: 0",
}
# The libraries of extras, and of those that need them.
OPTIONAL = {
    *("minari", "pandas", "pettingzoo", "ray", "sb3_contrib", "stable_baselines3"),
    *("tensordict", "tianshou", "torch", "torchrl"),
}


def imported(code):
    nodes = list(ast.walk(ast.parse(code)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    return {name.split(".")[0] for name in names}


def missing(code):
    return [name for name in imported(code) & OPTIONAL if not importlib.util.find_spec(name)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def section(page, heading):
    return (
        (ROOT / "docs" / page)
        .read_text(encoding="utf-8")
        .split(f"## {heading}\n")[1]
        .split("\n## ")[0]
    )


def test_links_lead_somewhere():
    broken = []
    for page in (*PAGES, ROOT / "docs" / "tutorial.ipynb"):
        links = re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8"))
        for file, anchor in links:
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    known = set(gym.registry)
    request.addfinalizer(lambda: [gym.registry.pop(name) for name in set(gym.registry) - known])
    text, names = page.read_text(encoding="utf-8"), {}
    text = re.sub(r"\.learn\([\d_]+\)", ".learn(1)", text).replace(
        '"mine": model}', '"mine": model}, episodes=2'
    )
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        if missing(block):
            pytest.skip(f"the rest of the page needs {missing(block)}")
        exec(block, names)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_runs(example, tmp_path):
    code = example.read_text(encoding="utf-8")
    if "ray" in imported(code):
        pytest.skip("it starts Ray, which .ci/ray does in a network of its own")
    if missing(code):
        pytest.skip(f"it needs {missing(code)}")
    arguments = ["256"] if "[STEPS]" in code else []
    assert PRINTS.get(example.name, "regret") in python(example, *arguments, cwd=tmp_path)


def test_the_manual_names_every_keyword_and_policy():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = [*BUILT_IN, *(name for group in (Rules, *OPTION_GROUPS) for name in group.names())]
    assert [name for name in names if not re.search(rf"`{name}[`=]", text)] == []


def test_the_manual_states_the_presets():
    stated = {}
    for preset, env_id in (("operations", "RMFS-Operations-v0"), ("day", "RMFS-Day-v0")):
        rows = re.findall(r"^\|.*", section("ids.md", f"`{env_id}`"), re.MULTILINE)
        for name, value in re.findall(r"`(\w+)=([^`]+)`", " ".join(rows)):
            stated[name] = ast.literal_eval(value.replace("[", "(").replace("]", ",)"))
        assert stated == PRESETS[preset]


def test_the_manual_states_the_weights_of_priority():
    stated = []
    for formula in re.findall(
        r"^\|.*\| `(.*)` \|$", section("baselines.md", "`priority`"), re.MULTILINE
    ):
        terms = re.findall(r"(-?) ?(?=\w)([\d.]*) ?([A-Z_]*)", formula)
        stated.append(
            {name or "PRESENT": float(sign + (size or "1")) for sign, size, name in terms}
        )
    assert stated == [*filter(None, WEIGHTS.values())]
