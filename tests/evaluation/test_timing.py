"""Whose time is whose, on a clock that moves only when it is told to."""

import gymnasium as gym
import pytest
from helpers import SMALL

import rmfs_gym
from rmfs_gym import RMFSEnv, make_policy
from rmfs_gym.env import episode, referee
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.running import jobs, runner
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.evaluation.running.jobs import Job

SECONDS = {"env reset": 1000, "env step": 100, "policy reset": 70, "policy": 3, "wrapper": 0.5}


@pytest.fixture
def spend(monkeypatch):
    now = [5000.0]

    def spend(name):
        now[0] += SECONDS[name]

    def slowed(method, name):
        return lambda *given, **named: (spend(name), method(*given, **named))[1]

    for module, name in (
        (episode, "perf_counter"),
        (referee, "perf_counter"),
        (jobs, "process_time"),
    ):
        monkeypatch.setattr(module, name, lambda: now[0])
    monkeypatch.setattr(runner, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    monkeypatch.setattr(RMFSEnv, "reset", slowed(RMFSEnv.reset, "env reset"))
    monkeypatch.setattr(RMFSEnv, "step", slowed(RMFSEnv.step, "env step"))
    return spend


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_a_decision_takes_the_policy_s_time_and_its_wrappers_but_not_the_env_s(is_wrapped, spend):
    class Slow:
        wrappers = (lambda env: gym.wrappers.TransformReward(env, paid),) if is_wrapped else ()

        def reset(self, env):
            spend("policy reset")

        def __call__(self, observation):
            spend("policy")
            return observation["action_mask"].argmax()

    def paid(reward):
        spend("wrapper")
        return reward

    outcome = jobs.run_job(Job(Contestant.of("slow", Slow()), EnvFactory.of("RMFS-v0", SMALL), 3))
    steps, own = outcome.result.decisions, 3 + 0.5 * is_wrapped
    assert outcome.result.decision_time == pytest.approx(own + 70 / steps)
    assert outcome.result.run_time == outcome.processor_time == 1070 + (100 + own) * steps


def test_a_built_in_policy_plays_one_small_episode_before_it_is_timed(spend, monkeypatch):
    monkeypatch.setattr(jobs, "_loaded", set())
    policy, began = make_policy("qin"), jobs.process_time()
    jobs.load_code(lambda observation: 0)
    assert jobs.process_time() == began
    jobs.load_code(policy)
    once = jobs.process_time()
    jobs.load_code(policy)
    assert began + 1000 < once == jobs.process_time() < began + 3000
    assert vars(policy) == vars(make_policy("qin"))


@pytest.mark.parametrize(
    ("episodes", "workers", "sent"), [(5, 3, (4, 3)), (3, 8, (2, 2)), (2, 8, None)]
)
def test_workers_start_once_a_run_proves_long_and_more_than_one_episode_is_left(
    episodes, workers, sent, spend, monkeypatch
):
    asked = []

    def on_cores(function, tasks, count):
        asked.append((len(tasks), count))
        return ((key, function(*task)) for key, task in tasks.items())

    monkeypatch.setattr(runner, "on_cores", on_cores)
    compared = rmfs_gym.compare(["nearest"], episodes=episodes, workers=workers, **SMALL)
    assert asked == ([sent] if sent else [])
    alone = rmfs_gym.compare(["nearest"], episodes=episodes, workers=1, **SMALL)
    assert compared.mean("nearest", "cost") == alone.mean("nearest", "cost") and len(asked) == bool(
        sent
    )
