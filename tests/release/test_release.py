"""Episodes and a model that releases recorded. Later releases must play them alike."""

import gzip
import json
import pickle

import gymnasium as gym
import pytest
from helpers import DATA, SMALL
from pinning import play_on, record
from pinning_surface import surface

import rmfs_gym

EPISODES = [
    episode
    for path in sorted(DATA.glob("episodes-*.json"))
    for episode in json.loads(path.read_text())
]
RELEASED_WEIGHTS = {name: f"{name}-v0" for name in ("learned", "ppo", "integrated", "priority")}


@pytest.mark.parametrize("pinned", EPISODES, ids=lambda e: f"{e['id']}-{e['policy']}-{e['seed']}")
def test_every_action_observation_and_reward_is_as_released(pinned):
    policy = RELEASED_WEIGHTS.get(pinned["policy"], pinned["policy"])
    played = record(pinned["id"], policy, pinned["keywords"], pinned["seed"])
    assert played["first"] == pinned["first"]
    assert played["steps"] == pinned["steps"]
    assert played["tracks"] == pinned["tracks"]
    assert {name: played["info"][name] for name in pinned["info"]} == pinned["info"]


def test_released_maskable_ppo_model_opens_and_acts_alike():
    sb3_contrib = pytest.importorskip("sb3_contrib")
    model = sb3_contrib.MaskablePPO.load(DATA / "maskable-ppo-0.1.0.zip", device="cpu")
    env = gym.make("RMFS-v0", **SMALL)
    observation = env.reset(seed=0)[0]
    for expected in json.loads((DATA / "maskable-ppo-0.1.0.json").read_text()):
        action = model.predict(observation, action_masks=env.action_masks(), deterministic=True)[0]
        assert action == expected
        observation = env.step(action)[0]


@pytest.mark.parametrize("path", sorted(DATA.glob("envs-*/*.gz")), ids=lambda path: path.name)
def test_env_that_was_pickled_in_mid_episode_plays_on_alike(path):
    if gym.__version__ < "1.4":
        pytest.skip("the pickles hold the spaces and specs of Gymnasium 1.4")
    env = pickle.loads(gzip.decompress(path.read_bytes()))
    expected = json.loads(path.with_suffix("").with_suffix(".json").read_text())
    assert play_on(env, len(expected)) == expected
    if isinstance(env, gym.Env):
        assert rmfs_gym.check_schedule(env.unwrapped.schedule()) == []
    assert play_on(pickle.loads(pickle.dumps(env)), 3) == play_on(env, 3)
    assert env.observation_space.contains(env.reset(seed=0)[0])


@pytest.mark.parametrize("path", sorted(DATA.glob("surface-*.json")), ids=lambda path: path.name)
def test_released_names_and_parameters_stay(path):
    released, present = json.loads(path.read_text()), surface()
    assert released.keys() - present.keys() == set()
    for name, (by_position, by_name) in released.items():
        assert present[name][0][: len(by_position)] == by_position, name
        assert set(by_name) <= {*present[name][0], *present[name][1]}, name
