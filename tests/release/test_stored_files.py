"""Files that users keep. Those in tests/data must always open."""

import json
import shutil

import gymnasium as gym
import pytest
from helpers import DATA, SMALL, play

import rmfs_gym
from rmfs_gym import InputError, Instance
from rmfs_gym.files import atomic, write_csv


def test_format_1_instance_schedule_and_policy_still_agree():
    schedule = rmfs_gym.load_schedule(DATA / "schedule-1.json")
    assert rmfs_gym.check_schedule(schedule) == []
    env = gym.make("RMFS-Bidirectional-v0", instance=DATA / "instance-1.json")
    assert play(env, DATA / "policy-1.json")[0].cost == pytest.approx(schedule["cost"])


def test_format_2_instance_and_schedule_still_agree():
    schedule = rmfs_gym.load_schedule(DATA / "schedule-2.json")
    assert schedule["format"] == 2 and rmfs_gym.check_schedule(schedule) == []
    env = gym.make("RMFS-Operations-v0", instance=DATA / "instance-2.json")
    replayed = play(env, seed=schedule["seed"])[1]
    assert replayed["cost"] == pytest.approx(schedule["cost"])
    assert replayed["instance"] == schedule["instance"]
    assert all(schedule[part] for part in ("puts", "charges", "failures"))


def test_format_3_instance_and_schedule_still_agree():
    schedule = rmfs_gym.load_schedule(DATA / "schedule-3.json")
    assert schedule["format"] == 3 and rmfs_gym.check_schedule(schedule) == []
    instance = Instance.load(DATA / "instance-3.json")
    assert instance.order_rate == ((60, 600), (150, 0), (90, 200))
    assert instance.constants.shifts == (((0, 100), (180, 400)), ((40, 250),))
    assert (instance.constants.pick_time, instance.constants.robot_size) == ((7, 13), 0.8)
    rules = {"idle_rule": "policy", "storage_rule": "any", "charge_rule": "policy"}
    replayed = play(gym.make("RMFS-v0", instance=instance, **rules), seed=schedule["seed"])[1]
    assert replayed["cost"] == pytest.approx(schedule["cost"])
    assert replayed["instance"] == schedule["instance"]
    assert schedule["unput_bundles"] and schedule["figures"]["cost_settlement"]


def test_instance_keeps_format_1_until_it_needs_more(tmp_path):
    def saved(**keywords):
        instance = rmfs_gym.generate_instance(**SMALL, **keywords)
        instance.save(tmp_path / "i.json")
        assert Instance.load(tmp_path / "i.json") == instance
        return json.loads((tmp_path / "i.json").read_text())["format"]

    assert saved(storage_rule="nearest", order_rate=50) == 1
    for keywords in (
        {"due_in": 100, "order_rate": 70},
        {"mean_quantity": 3},
        {"bundle_size": 2},
        {"pod_fill": 0.8},
        {"backlog": 3},
        {"turn_time": 1},
        {"battery_time": 2000},
        {"cost_per_robot_hour": 1},
    ):
        assert saved(**keywords) == 2, keywords
    for keywords in (
        {"order_rate": [(60, 600), (150, 0)]},
        {"shifts": [[(0, 100)], []]},
        {"pick_time": [7, 13]},
        {"settle_up": True},
        {"robot_size": 0.8},
        {"planning_window": 8},
    ):
        assert saved(**keywords) == 3, keywords


def test_format_1_checkpoint_resumes(cli, tmp_path):
    shutil.copytree(DATA / "run-1", tmp_path / "run")
    command = (DATA / "run-1" / "command.txt").read_text()
    code, out, _ = cli(f"{command} --steps 3000 --out run --json")
    steps = [step for step, _ in json.loads(out)["curve"]]
    assert code == 0 and steps[0] == 0 and len(steps) > 2


def test_instance_file_keeps_everything(tmp_path):
    instance = rmfs_gym.generate_instance(2, **SMALL, order_rate=50, speed=2.0)
    instance.save(tmp_path / "i.json")
    assert Instance.load(tmp_path / "i.json") == instance
    generated = play(gym.make("RMFS-v0", **SMALL, order_rate=50, speed=2.0), seed=2)[1]
    assert play(gym.make("RMFS-v0", instance=tmp_path / "i.json"), seed=2)[1] == generated


def edited(**fields):
    return json.dumps(json.loads((DATA / "instance-1.json").read_text()) | fields)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: edited()[:200], "truncated"),
        (lambda: "[" * 200_000, "nested too deeply"),
        (lambda: "[1]", "not an rmfs-gym instance"),
        (lambda: edited(format=4), "upgrade rmfs-gym"),
        (lambda: edited(kind="schedule"), "kind 'schedule'"),
        (lambda: edited(orders=[{"skus": [999_999]}]), "SKU 999999, which is on no pod"),
        (lambda: edited(orders=[{"skus": [-1]}]), "SKU of order 0"),
        (lambda: edited(orders=[{"skus": []}]), "order 0 has 0 lines"),
        (lambda: edited(orders=[{"skus": [1, 1]}]), "twice"),
        (lambda: edited(orders=[{"skus": [1], "release": float("inf")}]), "release"),
        (lambda: edited(orders=[{}]), "lacks the field 'skus'"),
        (lambda: edited(robots=[{"pod": 10**6}]), "robot's pod"),
        (lambda: edited(robots=7), "wrong type"),
        (lambda: edited(pods=[{"cell": [1, 1], "skus": [1]}]), "stock lists 1"),
        (lambda: edited(speed=0), "speed"),
    ],
)
def test_bad_instance_file_is_refused(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text())
    with pytest.raises(InputError, match=message):
        gym.make("RMFS-v0", instance=tmp_path / "bad.json")


def test_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_text_stays_text_in_csv(tmp_path):
    write_csv(tmp_path / "t.csv", ["name", "gap"], [["=1+1", -0.5]])
    assert (tmp_path / "t.csv").read_text() == "name,gap\n'=1+1,-0.5\n"
