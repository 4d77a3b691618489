"""The networks, the search, a model and training runs, as release 0.2.0 recorded them."""

import json
import shutil

import numpy as np
import pytest
from helpers import DATA
from pinning_agents import OPERATIONS, RUNS, SMALL, actions_of, model_outputs, shaped_rewards

import rmfs_gym

FOLDER = DATA / "agents-0.2.0"
PINNED = json.loads((FOLDER / "pinned.json").read_text())
RENAMED = {"integrated": "integrated-v1", "operations": "operations-v0"}


@pytest.mark.parametrize("episode", PINNED["episodes"], ids=lambda each: f"{each[0]}-{each[4]}")
def test_networks_and_rollout_take_the_released_actions(episode):
    name, parameters, *case, actions = episode
    parameters = {key: RENAMED.get(value, value) for key, value in parameters.items()}
    assert actions_of(RENAMED.get(name, name), parameters, *case) == actions


@pytest.mark.parametrize(("env_id", "keywords", "checksum"), PINNED["shaped"])
def test_episodes_without_due_times_keep_their_shaped_rewards(env_id, keywords, checksum):
    assert shaped_rewards(env_id, keywords) == checksum


def test_released_model_acts_alike_and_learns_on():
    contrib = pytest.importorskip("sb3_contrib")
    env = rmfs_gym.make_sb3_vec_env(OPERATIONS, 2, **SMALL, max_tasks=12)
    model = contrib.MaskablePPO.load(FOLDER / "model.zip", env, device="cpu")
    assert np.array(model_outputs(model)) == pytest.approx(np.array(PINNED["model"]), abs=1e-4)
    before = model.policy.parameters_to_vector()
    assert isinstance(model.learn(1).rollout_buffer, rmfs_gym.agents.RowBuffer)
    assert not np.array_equal(model.policy.parameters_to_vector(), before)


@pytest.mark.parametrize("name", RUNS)
def test_released_run_goes_on_as_it_did_in_the_release(cli, name):
    if name.startswith("ppo"):
        pytest.importorskip("sb3_contrib")
    shutil.copytree(FOLDER / name, "runs/mine")
    code, _, errors = cli((FOLDER / name / "command.txt").read_text())
    assert code == 0, errors
    with (
        np.load(FOLDER / name / "checkpoint.npz") as before,
        np.load(FOLDER / name / "resumed.npz") as expected,
        np.load("runs/mine/checkpoint.npz") as found,
    ):
        assert found["counters"][0] == expected["counters"][0] > before["counters"][0]
        for key in set(before) - {"about"}:
            # Processors round differently, so the error is set against the size of the update.
            update = np.linalg.norm(expected[key] - before[key])
            assert np.linalg.norm(found[key] - expected[key]) <= 0.02 * update + 1e-6, key
        curves = (json.loads(str(each["about"]))["curve"] for each in (found, expected))
        assert np.allclose(*curves)
