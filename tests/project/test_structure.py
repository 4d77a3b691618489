"""The source keeps its shape: layers import one way, without cycles, and no folder is crowded."""

import ast
import re
from collections import Counter
from itertools import chain

import networkx as nx
import pytest
from helpers import ROOT
from sources import MODULES

LAYERS = (
    "compiled",
    "warehouse",
    "readers",
    "keywords",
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
MOST_MODULES = 15


def imported_by(name):
    """Our modules that this one imports anywhere: also within functions, or only for types."""
    path = MODULES[name]
    tree = ast.parse(path.read_text(encoding="utf-8"))
    if path.stem == "__init__":
        # A package names its public surface for type checkers, and loads it on first use.
        tree.body = [node for node in tree.body if not isinstance(node, ast.If)]
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{name} must import by full names"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {member if member in MODULES else node.module for member in members}
    return found & MODULES.keys()


@pytest.fixture(scope="module")
def imports():
    return nx.DiGraph({name: imported_by(name) for name in MODULES})


def test_imports_point_one_way(imports):
    def height(name):
        layer = f"{name}.".split(".")[1]
        return LAYERS.index(layer) if layer in LAYERS else None

    layered = [edge for edge in imports.edges if None not in map(height, edge)]
    assert len(layered) > len(MODULES)
    assert [(user, used) for user, used in layered if height(used) > height(user)] == []


def test_no_modules_import_each_other(imports):
    assert [group for group in nx.strongly_connected_components(imports) if len(group) > 1] == []


def test_no_folder_is_crowded():
    others = (ROOT.glob(f"{folder}/**/*.py") for folder in ("benchmarks", "examples", "tests"))
    paths = chain(MODULES.values(), *others)
    counts = Counter(path.parent for path in paths if path.stem != "__init__")
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def private_attributes(name, of_self):
    """Those that a module reads or sets, either on `self` or on any other object."""
    return {
        node.attr
        for node in ast.walk(ast.parse(MODULES[name].read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and (ast.unparse(node.value) in ("self", "super()")) == of_self
    }


def test_nothing_outside_env_touches_its_private_members():
    inside = [name for name in MODULES if name.startswith("rmfs_gym.env.")]
    private = set().union(*(private_attributes(name, True) for name in inside))
    assert {"_sim", "_config"} <= private
    for name in MODULES.keys() - inside:
        foreign = private_attributes(name, False) - private_attributes(name, True)
        assert foreign & private <= {"_replace", "_actions"}, name  # of a named tuple, and argparse


def test_no_two_classes_share_a_name():
    """But each kind of PPO has its own `Hyperparameters`."""
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values())
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == ["Hyperparameters"]
