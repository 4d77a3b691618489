"""The simulation's memory: copies, pickles, and what a policy is handed."""

import copy
import gc
import importlib
import logging
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, SMALL

import rmfs_gym
from rmfs_gym.compiled.bundle import restore
from rmfs_gym.env.policy import FairPolicy
from rmfs_gym.moved import MOVED
from rmfs_gym.sim.state import Known, Sim

LONG_ORDERS = {"orders": 20, "mean_lines": 12, "max_lines": 100}


def rest_of_episode(env, steps=10**6):
    rewards, done = [], False
    while not done and len(rewards) < steps:
        _, reward, done, _, _ = env.step(env.action_masks().argmax())
        rewards.append(reward)
    return rewards


def test_env_unpickled_over_read_only_buffers_leaves_them_alone(env_id):
    env = gym.make(env_id, **SMALL)
    env.reset(seed=3)
    buffers = []
    stored = pickle.dumps(env, 5, buffer_callback=buffers.append)
    buffers = [bytes(buffer.raw()) for buffer in buffers]
    before = [bytearray(buffer) for buffer in buffers]
    first, second = (rest_of_episode(pickle.loads(stored, buffers=buffers)) for _ in range(2))
    assert first == second == rest_of_episode(env)
    assert buffers == before


def test_restore_takes_a_simulation_back(env_id):
    env = gym.make(env_id, **SMALL)
    env.reset(seed=1)
    rest_of_episode(env, steps=4)
    sim = env.simulation()[0]
    saved, expected = copy.deepcopy(sim), rest_of_episode(env.fork(), steps=5)
    rest_of_episode(env, steps=5)
    restore(sim, saved)
    assert rest_of_episode(env, steps=5) == expected


def test_a_fair_policy_is_handed_nothing_hidden():
    class Spy(FairPolicy):
        def _act(self, sim):
            self.handed = sim
            return 0

    env, spy = gym.make("RMFS-v0", **SMALL, order_rate=20, pick_time_cv=1), Spy()
    observation, _ = env.reset(seed=0)
    spy.reset(env)
    spy(observation)
    hidden = Sim._fields.keys() - Known._fields.keys()
    assert {"future", "drawn_lines", "drawn_orders", "event_times", "wear", "offers"} <= hidden
    assert type(spy.handed) is Known and not any(hasattr(spy.handed, name) for name in hidden)
    assert not any(isinstance(part, Sim) for part in gc.get_referents(vars(spy.handed)))
    released = spy.handed.manager.released
    assert released < 12 and not spy.handed.orders["lines"][released:].any()


def test_no_baseline_reaches_into_the_env_and_only_memetic_has_hindsight():
    sources = {path.name: path.read_text() for path in (ROOT / "baselines").rglob("*.py")}
    assert [name for name, code in sources.items() if "env._" in code] == []
    sees_all = ("OfflinePolicy", ".simulation(", ": Sim")
    assert {name for name, code in sources.items() if any(s in code for s in sees_all)} == {
        "memetic.py",
        "memetic_decoder.py",
    }


def test_a_copied_planner_goes_on_with_its_plan():
    env, policy = gym.make("RMFS-v0", orders=40), rmfs_gym.make_policy("ssia")
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    for _ in range(20):
        observation = env.step(policy(observation))[0]

    def finish(env, policy):
        return [env.step(policy(None))[1] for _ in range(25)]

    assert finish(*copy.deepcopy((env, policy))) == finish(env, policy)


@pytest.mark.parametrize("old", MOVED)
def test_moved_module_still_imports(old):
    if old.endswith("aec"):
        pytest.importorskip("pettingzoo")
    if old.endswith("sb3") or ".packed." in old:
        pytest.importorskip("sb3_contrib")
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])


def test_assigned_np_random_gives_the_next_episode():
    def after_assigning(earlier_seed, seed):
        env = gym.make("RMFS-v0", **SMALL)
        env.reset(seed=earlier_seed)
        env.np_random = np.random.default_rng(seed)
        env.reset()
        return env.instance

    assert after_assigning(1, 7) == after_assigning(2, 7) != after_assigning(1, 8)


@pytest.mark.parametrize("number", [np.uint8(255), np.int8(127)])
def test_view_takes_ids_at_the_end_of_a_narrow_type(number):
    env = gym.make("RMFS-v0")
    env.reset(seed=0)
    assert env.view.skus_on(number) == list(env.instance.stock[int(number)])


@pytest.mark.parametrize("pod_rule", ["auction", "policy"])
def test_hidden_tasks_are_reported_once_and_auto_hides_none(pod_rule, caplog):
    def play(**keywords):
        env = gym.make("RMFS-v0", **LONG_ORDERS, pod_rule=pod_rule, **keywords)
        return [rmfs_gym.run_episode(env, "nearest", seed) for seed in range(2)]

    with caplog.at_level(logging.WARNING):
        sized, roomy = play(max_tasks="auto"), play(max_tasks=20_000)
        assert not caplog.records
        assert all(0 < result.hidden_share < 1 for result in play())
    assert [result.hidden_share for result in sized] == [0, 0]
    assert [result.cost for result in sized] == [result.cost for result in roomy]
    assert caplog.text.count("max_tasks") == 1
