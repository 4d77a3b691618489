"""The batch, against Gymnasium's own vector env over single envs."""

import copy
import gc
import logging
import os
import pickle
import threading
import time
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import ROOT, SMALL, python, random_legal, same_observation

from rmfs_gym import InputError, RMFSEnv
from rmfs_gym.env.batch import batch, thread_pool
from rmfs_gym.env.batch.vector import RMFSVectorEnv
from rmfs_gym.env.observation.features import TaskExtra

DRAWN = {"orders": 9, "bundle_size": None, "floor_file": ROOT / "examples/data/floor.txt"}


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    """Threads are tested on any machine."""
    monkeypatch.setattr(batch, "usable_cores", lambda: 4)


class FiguresWhenCut(gym.Wrapper):
    def step(self, action):
        *outcome, truncated, info = self.env.step(action)
        return *outcome, truncated, info | (self.unwrapped.figures() if truncated else {})


def singles(env_id, members, mode="NextStep"):
    makers = [lambda own=own: FiguresWhenCut(gym.make(env_id, **own)) for own in members]
    return gym.vector.SyncVectorEnv(makers, autoreset_mode=gym.vector.AutoresetMode(mode))


def any_actions(observation, generator):
    """Mostly legal ones."""
    masks = observation["action_mask"]
    legal = [random_legal({"action_mask": mask}, generator) for mask in masks]
    return np.where(generator.random(len(masks)) < 0.1, masks.shape[1] - 2, legal)


def assert_holds(info, expected):
    """Wherever Gymnasium's infos have a value, ours have the same."""
    for name in (name for name in expected if not name.startswith("_")):
        where = expected["_" + name]
        if name in ("illegal_action", "elapsed") and "final_info" in expected:
            where = where & ~expected["_final_info"]  # there, theirs are those of the reset
        assert info["_" + name][where].all()
        if name == "final_info":
            assert info[name].keys() == expected[name].keys()
            assert_holds(info[name], expected[name])
        elif name == "final_obs":
            assert all(map(same_observation, info[name][where], expected[name][where]))
        else:
            assert np.array_equal(info[name][where], expected[name][where]), name


def assert_same_play(ours, theirs, steps=150):
    """Returns how many episodes terminated, and how many were truncated."""
    observation, expected = ours.reset(seed=7)[0], theirs.reset(seed=7)[0]
    generator, endings = np.random.default_rng(0), np.zeros(2, int)
    for _ in range(steps):
        assert same_observation(observation, expected)
        assert np.array_equal(ours.action_masks(), observation["action_mask"])
        actions = any_actions(observation, generator)
        observation, *outcome, info = ours.step(actions)
        expected, *expected_outcome, expected_info = theirs.step(actions)
        assert np.array_equal(outcome, expected_outcome)
        assert_holds(info, expected_info)
        endings += np.sum(outcome[1:], axis=1)
    assert ours.observation_space.contains(observation)
    assert same_observation(ours.reset()[0], theirs.reset()[0])
    return endings


def rollout(envs, steps=60):
    """A number that depends on all that these steps return."""
    total = 0.0
    for _ in range(steps):
        observation, rewards, _, truncated, _ = envs.step(envs.action_masks().argmax(axis=1))
        total += rewards.sum() + truncated.sum() + sum(part.sum() for part in observation.values())
    return total


@pytest.mark.parametrize(
    ("mode", "ours", "keywords"),
    [
        ("NextStep", {}, SMALL),
        ("SameStep", {"copy": False}, SMALL | {"pick_time_cv": 1, "order_rate": 200}),
        ("NextStep", {"threads": 2}, DRAWN),
        ("SameStep", {"threads": 3}, SMALL | {"observation": "entities"}),
    ],
)
def test_batch_equals_single_envs_bit_for_bit(env_id, mode, ours, keywords):
    envs = gym.make_vec(env_id, num_envs=3, autoreset_mode=mode, **ours, **keywords)
    assert isinstance(envs, RMFSVectorEnv) and envs.autoreset_mode.value == mode
    assert assert_same_play(envs, singles(env_id, [keywords] * 3, mode))[0] >= 3


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("copies", [True, False])
def test_truncation_gives_figures_and_the_last_observation(env_id, mode, copies):
    keywords = SMALL | {"max_episode_steps": 11}
    envs = gym.make_vec(env_id, num_envs=2, autoreset_mode=mode, copy=copies, **keywords)
    assert assert_same_play(envs, singles(env_id, [keywords] * 2, mode), 50)[1] == 8


def test_members_take_the_variants_in_turn():
    variants = [{"orders": 5, "max_episode_steps": 4}, {"lanes": "bidirectional", "stations": 1}]
    common = SMALL | {"max_tasks": 30}
    envs = gym.make_vec("RMFS-v0", num_envs=3, variants=variants, **common)
    members = [common | variants[index % 2] for index in range(3)]
    assert assert_same_play(envs, singles("RMFS-v0", members)).all()


def test_smaller_variants_are_padded():
    variants = [{"robots": 2, "stations": 1}, {"robots": 5}]
    envs = gym.make_vec("RMFS-v0", num_envs=2, variants=variants, **SMALL)
    observation, _ = envs.reset(seed=3)
    alone, _ = gym.make("RMFS-v0", **SMALL | variants[0]).reset(seed=3)
    assert envs.observation_space.contains(observation)
    for name in ("tasks", "robots"):
        rows = len(alone[name])
        assert rows < observation[name].shape[1] and not observation[name][0, rows:].any()
        assert np.array_equal(observation[name][0, :rows], alone[name])


def test_one_variant_with_extras_or_entities_gives_them_to_all():
    variants = [{}, {"due_in": 600, "observation": "entities"}]
    envs = gym.make_vec("RMFS-v0", num_envs=2, variants=variants, **SMALL)
    observation, _ = envs.reset(seed=0)
    assert envs.observation_space.contains(observation)
    assert observation["lines"][:, 0, 0].all()
    slack = observation["task_extras"][:, 0, TaskExtra.SLACK]
    assert slack[0] == 1 and slack[1] < 1


@pytest.mark.parametrize(("max_tasks", "warnings"), [(1, 1), ("auto", 0)])
def test_hidden_tasks_are_announced_once(caplog, max_tasks, warnings):
    envs = gym.make_vec("RMFS-v0", num_envs=2, max_tasks=max_tasks, **SMALL)
    envs.reset(seed=0)
    rollout(envs, 100)
    assert caplog.text.count("raise max_tasks") == warnings


def test_only_the_strict_variant_refuses_illegal_actions():
    envs = gym.make_vec("RMFS-v0", num_envs=2, variants=[{}, {"strict": True}], **SMALL)
    unused_row = envs.reset(seed=0)[0]["tasks"].shape[1] - 1
    assert envs.step([unused_row, 0])[4]["illegal_action"].tolist() == [True, False]
    with pytest.raises(InputError, match="env 1"):
        envs.step([0, unused_row])
    with pytest.raises(InputError, match="env 0 cannot take action -1"):
        envs.step([-1, 0])


def test_variants_that_never_play_are_announced(caplog):
    with caplog.at_level(logging.WARNING):
        gym.make_vec("RMFS-v0", num_envs=1, variants=[{}, {"robots": 2}], **SMALL)
    assert "1 of 2 variants" in caplog.text


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"variants": []}, "variants"),
        ({"variants": {"robots": 2}}, "variants"),
        ({"variants": [{}, {"robots": 0}]}, r"variants\[1\]: robots"),
        ({"variants": [{"robot": 2}]}, "robots"),
        ({"max_episode_steps": 0}, "max_episode_steps"),
        ({"copy": "no"}, "copy"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_keywords_are_named(keywords, cause):
    with pytest.raises(InputError, match=cause):
        gym.make_vec("RMFS-v0", num_envs=2, **keywords)


def test_members_show_what_single_envs_show(env_id):
    envs, theirs = gym.make_vec(env_id, num_envs=2, **SMALL), singles(env_id, [SMALL] * 2)
    views = envs.get_attr("view")
    with pytest.raises(gym.error.ResetNeeded):
        envs.call("figures")
    for both in (envs, theirs):
        both.reset(seed=4)
        for _ in range(9):
            both.step([0, 0])
    for view, expected in zip(views, theirs.get_attr("view"), strict=True):
        assert (view.time, view.robot) == (expected.time, expected.robot)
        assert view.tasks.tolist() == expected.tasks.tolist()
    assert envs.call("figures") == theirs.call("figures")
    assert [i.orders for i in envs.call("instance")] == [i.orders for i in theirs.call("instance")]
    with pytest.raises(AttributeError, match="view"):
        envs.call("schedule")


def over_read_only_buffers(value):
    buffers = []
    stream = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(stream, buffers=[bytes(buffer.raw()) for buffer in buffers])


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e)), over_read_only_buffers]
)
@pytest.mark.parametrize("ours", [{}, {"threads": 2, "copy": False, "max_episode_steps": 30}])
def test_a_copy_plays_on_alike_and_apart(duplicate, ours):
    envs = gym.make_vec("RMFS-Bidirectional-v0", num_envs=3, **ours, **DRAWN)
    envs.reset(seed=0)
    rollout(envs, 5)
    first, second = duplicate(envs), duplicate(envs)
    expected = rollout(envs)
    del envs
    gc.collect()
    assert rollout(first) == rollout(second) == expected
    assert first.get_attr("view")[0].time == second.get_attr("view")[0].time


def test_an_assigned_generator_decides_the_next_reset():
    def after_assigning(earlier_seed, seed):
        envs = gym.make_vec("RMFS-v0", num_envs=2, **SMALL)
        envs.reset(seed=earlier_seed)
        envs.np_random = np.random.default_rng(seed)
        return envs.reset()[0]

    assert same_observation(after_assigning(0, 5), after_assigning(1, 5))
    assert not same_observation(after_assigning(0, 5), after_assigning(0, 6))


def test_returned_arrays_are_never_reused():
    env = gym.make_vec("RMFS-v0", num_envs=2, **SMALL)
    env.reset(seed=0)
    first = env.step([0, 0])
    kept = copy.deepcopy(first)
    rollout(env)
    assert data_equivalence(first, kept, exact=True)


def test_without_copies_observations_are_shared_and_read_only():
    env = gym.make_vec("RMFS-v0", num_envs=2, copy=False, **SMALL)
    first, second = env.reset(seed=0)[0], env.step([0, 0])[0]
    assert all(first[name] is second[name] for name in first)
    with pytest.raises(ValueError, match="read-only"):
        second["tasks"] += 1


def helper_threads():
    gc.collect()
    return sum(thread.name == "rmfs-gym batch" for thread in threading.enumerate())


@pytest.mark.skipif(os.environ.get("NUMBA_DISABLE_JIT") == "1", reason="threads need compiled code")
def test_threads_agree_with_one_whether_awake_or_asleep_and_end_with_the_batch():
    before = helper_threads()
    alone, together = (gym.make_vec("RMFS-v0", 32, threads=count, **SMALL) for count in (1, 3))
    for envs in (alone, together):
        envs.reset(seed=0)
    for _ in range(3):
        assert rollout(together, 200) == rollout(alone, 200)
        time.sleep(0.01)
    assert helper_threads() == before + 2
    twin = copy.deepcopy(together)
    rollout(twin, 1)
    together.close()
    del twin
    assert helper_threads() == before


THREADS_AND_A_FORK = """
import os, sys, gymnasium as gym, numba, rmfs_gym
from numba.np.ufunc import parallel

def play():
    return sum(envs.step([0] * 4)[1].sum() for _ in range(50))

envs = gym.make_vec("RMFS-v0", num_envs=4, threads=2, orders=9)
envs.reset(seed=0)
play()
assert not parallel._is_initialized, "Numba's pool is the user's, and shares OpenMP with torch"
child = os.fork()
os.write(1, b"%f " % play())
envs.close()
if child:
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_threads_leave_numbas_pool_alone_and_survive_a_fork():
    parent, child = python("-c", THREADS_AND_A_FORK).split()
    assert parent == child


def test_episode_statistics_wrapper_sees_the_cost():
    env = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("RMFS-v0", num_envs=2, orders=3))
    env.reset(seed=0)
    while "episode" not in (info := env.step([0, 0])[4]):
        pass
    assert info["episode"]["r"] == pytest.approx(-info["cost"])


@pytest.mark.parametrize("actions", [[0], [0.0, 0.0], [0, -1], [0, 10**6], [[0, 0]]])
def test_bad_actions_change_nothing(actions):
    env, twin = (gym.make_vec("RMFS-v0", num_envs=2, **SMALL) for _ in range(2))
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError):
        env.step(actions)
    assert same_observation(env.step([1, 1])[0], twin.step([1, 1])[0])


@pytest.mark.parametrize("mode", ["Disabled", "NextStep"])
@pytest.mark.parametrize("copies", [True, False])
def test_reset_mask_restarts_some_envs_as_gymnasium_does(mode, copies):
    keywords = SMALL | {"orders": 5, "due_in": 90, "observation": "entities"}
    ours = gym.make_vec("RMFS-v0", 3, autoreset_mode=mode, copy=copies, **keywords)
    theirs = singles("RMFS-v0", [keywords] * 3, mode)
    observation, generator, resets = ours.reset(seed=1)[0], np.random.default_rng(0), 0
    theirs.reset(seed=1)
    for step in range(60):
        actions = any_actions(observation, generator)
        (observation, *outcome, _), expected = ours.step(actions), theirs.step(actions)
        assert np.array_equal(outcome, expected[1:4])
        mask = outcome[1] | (generator.random(3) < 0.05)
        if mask.any():
            seed, resets = step if step % 2 else None, resets + 1
            observation, _ = ours.reset(seed=seed, options={"reset_mask": mask})
            expected = theirs.reset(seed=seed, options={"reset_mask": mask})
        assert same_observation(observation, expected[0])
    assert resets > 8


def test_without_autoreset_an_ended_env_must_be_reset():
    envs = gym.make_vec("RMFS-v0", 2, autoreset_mode="Disabled", **SMALL, max_episode_steps=1)
    with pytest.raises(gym.error.ResetNeeded):
        envs.reset(options={"reset_mask": np.array([True, False])})
    envs.reset(seed=0)
    envs.step([0, 0])
    envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(gym.error.ResetNeeded, match=r"env 1 .*reset_mask"):
        envs.step([0, 0])
    with pytest.raises(InputError, match="reset_mask must be 2 booleans"):
        envs.reset(options={"reset_mask": np.array([1, 0])})


@pytest.mark.parametrize("keep", [lambda seen: seen, lambda seen: seen["context"][0]])
def test_keeping_reused_observations_gets_a_warning(keep):
    envs = gym.make_vec("RMFS-v0", 2, copy=False, **SMALL)
    envs.reset(seed=0)
    rollout(envs, 20)
    with pytest.warns(RuntimeWarning, match="copy=False") as caught:
        assert [keep(envs.step([0, 0])[0]) for _ in range(20)]
    assert len(caught) == 1


class Doubled(RMFSEnv):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, 2 * reward, *rest


def test_batch_refuses_to_drop_a_subclass():
    spec = replace(gym.spec("RMFS-v0"), id="Doubled-v0", entry_point=Doubled)
    with pytest.raises(InputError, match=r"Doubled-v0 has a class .*sync"):
        gym.make_vec(spec, 2, **SMALL)
    assert gym.make_vec(spec, 2, "sync", **SMALL).envs[0].spec.entry_point is Doubled


def test_action_spaces_carry_the_rules_that_all_envs_share():
    single = pickle.loads(
        pickle.dumps(gym.make("RMFS-Integrated-v0", allow_wait=False).action_space)
    )
    assert (single.rmfs_rules["allow_wait"], single.rmfs_rules["pod_rule"]) == (False, "policy")
    batch = gym.make_vec("RMFS-v0", 2, variants=[{"order_rule": "fifo"}, {}], **SMALL)
    rules = batch.single_action_space.rmfs_rules
    assert rules["allow_wait"] and "order_rule" not in rules


def test_a_sleeping_worker_is_woken_for_the_next_step(monkeypatch):
    work, awake = thread_pool._work, threading.Semaphore(0)

    def noted(batch, shared, number, *rest):
        is_done = work(batch, shared, number, *rest)
        if number != thread_pool.CALLER:
            awake.release()  # it has waited in vain for a further step
        return is_done

    monkeypatch.setattr(thread_pool, "_work", noted)
    envs = gym.make_vec("RMFS-v0", 8, threads=2, **SMALL)
    envs.reset(seed=0)
    for _ in range(4):
        envs.step([0] * 8)
        assert awake.acquire(timeout=5)
        time.sleep(0.02)
    envs.close()


def test_variants_may_differ_in_their_waits_unless_they_are_flat():
    variants = [{"allow_wait": False}, {"allow_wait": True}]
    observation, _ = gym.make_vec("RMFS-v0", 2, variants=variants, **SMALL).reset(seed=0)
    assert observation["action_mask"][:, -1].tolist() == [0, 1]
    with pytest.raises(InputError, match="the same allow_wait"):
        gym.make_vec("RMFS-Flat-v0", 2, variants=variants, **SMALL)


@pytest.mark.parametrize(
    "call",
    [
        lambda envs: envs.action_masks(),
        lambda envs: envs.step([0, 0]),
        lambda envs: envs.batch.costs_to_come(),
        lambda envs: envs.reset(options={"reset_mask": np.array([True, False])}),
    ],
)
def test_a_batch_needs_a_whole_reset_first(call):
    with pytest.raises(gym.error.ResetNeeded):
        call(gym.make_vec("RMFS-v0", 2, **SMALL))


def test_a_step_limit_of_minus_one_is_none_as_in_gymnasium():
    envs = gym.make_vec("RMFS-v0", 2, variants=[{"max_episode_steps": n} for n in (1, -1)], **SMALL)
    envs.reset(seed=0)
    assert envs.step(np.zeros(2, int))[3].tolist() == [True, False]
