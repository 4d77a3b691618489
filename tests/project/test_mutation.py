"""The faults of benchmarks/release/mutation.py: each switch makes its own change, and no other."""

import runpy
import sys
from types import SimpleNamespace

import pytest
from helpers import ROOT

TOOL = SimpleNamespace(**runpy.run_path(ROOT / "benchmarks/release/mutating/faults.py"))
SOURCE = '''"""A docstring."""
def work(a, b):
    found = [a]
    if a < 0:
        raise ValueError(f"{a - 1} is negative")
    found[0] = max(a * b, 20) - b
    return found[0], a < b
'''
# For a = 7 and b = 3, where the source gives (18, False).
RESULTS = {
    "a <= 0": (18, False),
    "1": (18, False),
    "pass": (7, False),
    "max(a * b, 20) + b": (24, False),
    "max(a * b, 20)": (21, False),
    "min(a * b, 20)": (17, False),
    "a + b": (17, False),
    "a": (17, False),
    "21": (18, False),
    "a <= b": (18, False),
    "a >= b": (18, True),
}


@pytest.mark.parametrize("seed", range(4))
def test_each_switch_turns_on_its_own_fault(seed, tmp_path, monkeypatch):
    (tmp_path / "sums.py").write_text(SOURCE)
    faults = TOOL.draw_faults(tmp_path, ["."], seed)
    assert faults == TOOL.draw_faults(tmp_path, ["."], seed) != TOOL.draw_faults(tmp_path, ["."], 9)
    assert sorted(fault.line for fault in faults) == [4, 4, 6, 6, 6, 6, 6, 7]
    active, names = None, {}
    switch = SimpleNamespace(is_on=lambda number: number == active, teach_numba=None)
    monkeypatch.setitem(sys.modules, "rmfs_gym._switch", switch)
    exec(TOOL.planted(SOURCE, dict(enumerate(faults))), names)
    assert names["work"](7, 3) == (18, False)
    for active, fault in enumerate(faults):  # noqa: B007 (the switch reads it)
        if fault.after == "a >= 0":
            with pytest.raises(ValueError, match="negative"):
                names["work"](7, 3)
        else:
            assert names["work"](7, 3) == RESULTS[fault.after], fault


def test_no_fault_is_drawn_where_none_can_change_a_result(tmp_path):
    code = (
        "def work(a):\n    prefetch(a[1 + 2])\n    return zip(a, strict=True), zip(a, strict=False)"
    )
    (tmp_path / "idle.py").write_text(f"{code}\ndef _fetch_pods(a):\n    return a + 1")
    assert [fault.before for fault in TOOL.draw_faults(tmp_path, ["."], 0)] == ["False"]
