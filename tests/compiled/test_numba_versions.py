"""A Numba that lacks a private part, which is taken away here."""

import numba
import pytest

from rmfs_gym.compiled import versions

WORK = "print(total(FLOATS), total(INTS), bill(SHELF, True))"
# Numba's own code keeps working, as it would after a renaming.
RENAME = """
import inspect, textwrap
from numba.core import codegen, compiler, cpu, pythonapi
def rename(owner, name, *users):
    setattr(owner, name + "2", vars(owner)[name])
    delattr(owner, name)
    for user, method in users:
        source = textwrap.dedent(inspect.getsource(getattr(user, method))).replace(name, name + "2")
        exec(source, vars(inspect.getmodule(user)), made := {})
        setattr(user, method, made[method])
library = codegen.CPUCodeLibrary
"""
LOSSES = {
    "a hook of the library": (
        'rename(library, "_optimize_final_module", (library, "finalize"))',
        "the trimmed compiler",
    ),
    "a method that is only missed while compiling": (
        'rename(codegen.CPUCodegen, "_module_pass_manager", (library, "_optimize_final_module"))',
        "the trimmed compiler",
    ),
    "saving": ("del compiler.CompileResult._reduce", "the cache"),
    "the processor's name": ("del codegen.CPUCodegen.magic_tuple", "the cache"),
    "linking": ("del pythonapi.PythonAPI.gil_ensure", "compiling in parts"),
    "an option": (
        "cpu.CPUTargetOptions = type('Options', (), {})",
        "turning off reference counts",
    ),
}


@pytest.mark.parametrize(("change", "shortcut"), LOSSES.values(), ids=LOSSES)
def test_a_lost_shortcut_gives_one_warning_and_the_same_results(toy, change, shortcut):
    outcome = toy.run(WORK, RENAME + change)
    assert outcome.printed == "8.5 24.0 8.5"
    (warning,) = [line for line in outcome.errors if "does not work with Numba" in line]
    assert shortcut in warning and versions.NEWEST_TESTED in warning


@pytest.mark.parametrize(
    "change",
    [
        "from numba.core import imputils; del imputils.lower_getattr_generic",
        "from numba.core import base; del base.BaseContext.call_internal",
    ],
    ids=["on import", "while compiling"],
)
def test_any_other_loss_names_a_version_that_works(toy, change):
    outcome = toy.finish(toy.start(WORK, change))
    assert outcome.exit_code == 1
    assert outcome.errors[-1].startswith("rmfs_gym.errors.RunError: cannot compile with Numba")
    assert f'<={versions.NEWEST_TESTED}"' in outcome.errors[-1]


@pytest.mark.parametrize(
    ("version", "is_tested"),
    [("0.60.9", False), ("0.61.0", True), ("0.68.7", True), ("0.69.0rc1", False), ("1.0.0", False)],
)
def test_versions_are_told_apart_by_their_minor_number(monkeypatch, version, is_tested):
    monkeypatch.setattr(numba, "__version__", version)
    assert versions.is_tested() == is_tested
