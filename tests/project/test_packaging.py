"""What is installed, from where, and with which libraries."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import pytest
from helpers import ROOT, python
from packaging.requirements import Requirement
from packaging.version import Version
from sources import FILES, HOMES

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT, SETUPTOOLS = PYPROJECT["project"], PYPROJECT["tool"]["setuptools"]
EXTRAS = PROJECT["optional-dependencies"]
WHERE_POLICIES_LIVE = """
import rmfs_gym.agents.advantages as agent, rmfs_gym.baselines.rules as rule
print(agent.__file__, rule.__file__, sep="\\n")
"""


def test_every_package_is_listed():
    packages = {".".join(path.parent.parts) for path in FILES if path.suffix == ".py"}
    assert sorted(SETUPTOOLS["packages"]) == sorted(packages)


def test_every_data_file_is_listed():
    patterns = [
        Path(*package.split("."), pattern)
        for package, own in SETUPTOOLS["package-data"].items()
        for pattern in own
    ]

    def is_listed(path):
        return any(path.parent == p.parent and fnmatch(path.name, p.name) for p in patterns)

    assert [path for path in FILES if path.suffix != ".py" and not is_listed(path)] == []


def test_libraries_have_lower_bounds_and_the_oldest_run_tests_them():
    pins = dict(re.findall(r"(.+)==(.+)", (ROOT / ".ci/oldest.txt").read_text()))
    for_users = [extra for name, extra in EXTRAS.items() if name not in ("all", "dev", "docs")]
    for text in [*PROJECT["dependencies"], *(text for extra in for_users for text in extra)]:
        needed = Requirement(text)
        bounds = [Version(part.version) for part in needed.specifier if part.operator[0] in ">="]
        assert bounds, f"{needed.name} has no lower bound"
        if needed.name in pins or text in PROJECT["dependencies"]:
            assert Version(pins[needed.name]).release[:2] == (*bounds[0].release, 0)[:2]


@pytest.mark.parametrize(
    ("system", "machine", "version", "wheels"),
    [
        ("linux", "x86_64", "3.13", ["elkai", "pyvrp"]),
        ("linux", "x86_64", "3.14", ["pyvrp"]),
        ("linux", "aarch64", "3.11", ["pyvrp"]),
        ("win32", "AMD64", "3.13", ["elkai", "pyvrp"]),
        ("win32", "ARM64", "3.11", []),
        ("darwin", "arm64", "3.13", ["elkai", "pyvrp"]),
        ("darwin", "x86_64", "3.11", ["elkai"]),
        ("darwin", "x86_64", "3.12", []),
    ],
)
def test_solvers_are_asked_for_only_where_they_have_wheels(system, machine, version, wheels):
    there = {"sys_platform": system, "platform_machine": machine, "python_version": version}
    solvers = map(Requirement, EXTRAS["solvers"])
    assert [solver.name for solver in solvers if solver.marker.evaluate(there)] == wheels


@pytest.fixture
def checkout(tmp_path):
    """As Git makes it on Windows: each link is a small text file."""
    root = tmp_path / "checkout"
    root.mkdir()
    for name in (
        "pyproject.toml",
        "MANIFEST.in",
        "Makefile",
        "constraints.txt",
        "README.md",
        "LICENSE",
    ):
        shutil.copy(ROOT / name, root)
    for source in FILES.values():
        (root / source.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / source.relative_to(ROOT))
    for name in ("agents", "baselines"):
        (root / "rmfs_gym" / name).write_text(f"../{name}")
    return root


def assert_imports_its_own_policies(root):
    found = python("-c", WHERE_POLICIES_LIVE, cwd=root, NUMBA_DISABLE_JIT="1").splitlines()
    assert [Path(file).resolve().parents[1] for file in found] == [root.resolve()] * 2


def test_a_checkout_without_links_imports(checkout):
    assert_imports_its_own_policies(checkout)


def test_the_sdist_imports_and_holds_what_the_tests_read(checkout, tmp_path):
    pytest.importorskip("setuptools", "77")
    read_by_tests = (".ci", "benchmarks", "docs", "examples", "tests")
    for name in read_by_tests:
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("_[_b]*"))
    python("-c", "from setuptools import build_meta; build_meta.build_sdist('..')", cwd=checkout)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(
            tmp_path / "sdist", **{"filter": "data"} if sys.version_info >= (3, 11, 4) else {}
        )
    (root,) = (tmp_path / "sdist").iterdir()
    files = [
        path.relative_to(checkout)
        for name in (*read_by_tests, *HOMES.values())
        for path in (checkout / name).rglob("*.*")
    ]
    assert [file for file in files if not (root / file).exists()] == []
    assert_imports_its_own_policies(root)


# Stands in for Python: its venv holds a copy of it, and its pip succeeds or fails as told.
FAKE_PYTHON = """#!/bin/sh
case "$1 $2" in
"-c "*) exit {is_old} ;;
"-m venv") mkdir -p "$3/bin" && cp -n "$0" "$3/bin/python" ;;
"-m pip") exit {pip_fails} ;;
esac
"""


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="it needs make and sh")
@pytest.mark.parametrize(("is_old", "said"), [(1, "Python 3.11 or newer"), (0, "Error")])
def test_a_python_that_cannot_install_spoils_no_retry(checkout, is_old, said):
    def make(**behaviour):
        fake = checkout / "fake-python"
        fake.write_text(FAKE_PYTHON.format(**behaviour))
        fake.chmod(0o755)
        command = ["make", ".venv/.demo", "VENV=.venv", f"PYTHON={fake}"]
        clean = {"PATH": os.environ["PATH"]}
        return subprocess.run(command, cwd=checkout, env=clean, capture_output=True, text=True)

    first = make(is_old=is_old, pip_fails=1)
    assert first.returncode and said in first.stderr
    assert make(is_old=0, pip_fails=0).returncode == 0
