"""The benchmark that rebuilds RAWSim-O's experiment, on a small floor of our own."""

import json

import pytest
from helpers import ROOT, python
from xinst_files import xinst


def test_a_lone_robots_legs_and_picks_fill_its_hours(tmp_path):
    (tmp_path / "hall.xinst").write_text(xinst(Radius=0.35, pod_radius=0.4))
    flags = "--pick-robots 1 --order-rule fifo --storage-rule nearest --seeds 1 --json"
    script = ROOT / "benchmarks" / "studies" / "rawsimo.py"
    figures = json.loads(python(script, tmp_path / "hall.xinst", *flags.split()))
    legs = sum(figures[f"mean_{leg}_leg_s"] for leg in ("empty", "to_station", "return"))
    # A unit takes 9 s, the robot leaves 4 s into the last, and a lift or a store takes 2 s.
    cycle = legs + 9 * (figures["units_per_pod_trip"] - 1) + 4 + 2 * 2
    assert figures["pod_trips_per_h"] == pytest.approx(3600 / cycle, rel=0.02)
    assert figures["units_per_pod_trip"] > 1
    assert figures["robot_size"] == 0.8
    assert figures["hidden_share"] == 0 < figures["cpu_s_per_sim_h"]
