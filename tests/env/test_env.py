import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROOT, SMALL, random_legal, same_observation

import rmfs_gym
from rmfs_gym import ContextFeature, InputError, RobotFeature, TaskFeature
from rmfs_gym.env.config import KEYWORDS
from rmfs_gym.sim.instances.random import TRAINING_SEEDS


def test_gymnasium_checker_passes(env_id):
    check_env(gym.make(env_id, **SMALL).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copy_in_mid_episode_plays_on_alike_and_alone(env_id, clone):
    generator = np.random.default_rng(0)
    env = gym.make(env_id, **SMALL)
    observation, _ = env.reset(seed=3)
    for _ in range(8):
        observation = env.step(random_legal(observation, generator))[0]
    twin, steps, terminated = clone(env), [], False
    while not terminated:
        action = random_legal(observation, generator)
        observation, reward, terminated, _, _ = env.step(action)
        steps.append((action, observation, reward))
    for action, observation, reward in steps:
        outcome = twin.step(action)
        assert same_observation(outcome[0], observation) and outcome[1] == reward
    assert twin.schedule() == env.schedule()
    assert same_observation(twin.reset()[0], env.reset()[0])


def test_observation_rebuilds_the_bids_of_equations_3_and_4():
    env = gym.make("RMFS-v0", cell_size=1.5)
    observation, _ = env.reset(seed=0)
    for _ in range(60):
        observation = env.step(observation["action_mask"].argmax())[0]
    view, tasks, robots = env.view, observation["tasks"], observation["robots"]
    free_in = robots[:, RobotFeature.FREE_IN] / (1 - robots[:, RobotFeature.FREE_IN])
    assert free_in * view.time_scale == pytest.approx(view.robots.free_at - view.time, abs=1e-3)
    assert robots[:, RobotFeature.ASKED].nonzero()[0].tolist() == [view.robot]
    assert tasks[:, TaskFeature.PRESENT].sum() == len(view.tasks) > 3
    assert not tasks[len(view.tasks) :].any()
    for row, task in zip(tasks, view.tasks, strict=False):
        metres = row * view.distance_scale
        offsets = robots[:, [RobotFeature.X, RobotFeature.Y]] - row[[TaskFeature.X, TaskFeature.Y]]
        empty = [view.empty_distance(pod, task.pod) for pod in view.robots.pod]
        others = [view.empty_distance(task.pod, pod) for pod in view.tasks.pod if pod != task.pod]
        assert abs(offsets).sum(axis=1) * view.distance_scale == pytest.approx(empty, abs=1e-3)
        assert metres[TaskFeature.EMPTY_DISTANCE] == pytest.approx(empty.pop(view.robot))
        assert metres[TaskFeature.RIVAL_DISTANCE] == pytest.approx(min(empty))
        assert metres[TaskFeature.NEXT_TASK_DISTANCE] == pytest.approx(min(others))
        loaded = metres[[TaskFeature.TO_STATION, TaskFeature.FROM_STATION]]
        assert loaded == pytest.approx(view.loaded_distances(task.pod, task.station))
        backlog = view.lines.sku[view.lines.station == -1]
        served = np.isin(backlog, view.skus_on(task.pod)).sum()
        assert row[TaskFeature.BACKLOG_LINES] == pytest.approx(served / (served + 4))
        assert row[TaskFeature.LINES] == pytest.approx(task.lines / (task.lines + 4))


def test_view_is_read_only():
    env = gym.make("RMFS-v0", **SMALL)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="read-only"):
        env.view.robots.pod[0] = 1
    with pytest.raises(AttributeError):
        env.view.time = 3
    with pytest.raises(InputError, match="pod"):
        env.view.empty_distance(0, 10**6)


def test_order_decisions_are_marked_and_row_0_is_the_auction():
    def schedule(order_rule):
        env = gym.make("RMFS-v0", orders=40, order_rule=order_rule)
        observation, _ = env.reset(seed=2)
        marked, terminated = 0, False
        while not terminated:
            marked += observation["context"][ContextFeature.ORDER_DECISION]
            observation, _, terminated, _, _ = env.step(observation["action_mask"].argmax())
        return marked, env.schedule()

    (marked, chosen), (unmarked, auctioned) = schedule("policy"), schedule("auction")
    assert (marked, unmarked) == (40, 0)
    assert chosen == auctioned


def test_congestion_shows_only_with_conflict_free_routing():
    def congestion(env_id):
        env = gym.make(env_id)
        env.reset(seed=0)
        observations = [env.step(0)[0] for _ in range(100)]
        traffic = max(seen["tasks"][:, TaskFeature.TRAFFIC].max() for seen in observations)
        return traffic, observations[-1]["context"][ContextFeature.CONFLICT_SHARE]

    assert congestion("RMFS-v0") == (0, 0)
    assert min(congestion("RMFS-Bidirectional-v0")) > 0


def test_illegal_action_takes_the_oldest_task_or_raises():
    envs = [gym.make("RMFS-v0", **SMALL, strict=strict) for strict in (False, True)]
    for env in envs:
        env.reset(seed=0)
    padding = envs[0].view.wait_action - 1
    with pytest.raises(InputError, match="illegal"):
        envs[1].step(padding)
    lenient, oldest = envs[0].step(padding), envs[1].step(0)
    assert lenient[4]["illegal_action"] and same_observation(lenient[0], oldest[0])


def test_unseeded_episodes_are_training_instances():
    env = gym.make("RMFS-v0", **SMALL)
    env.reset(seed=0)
    seeds = {
        rmfs_gym.run_episode(env, rmfs_gym.make_policy("fifo")) and env._seed for _ in range(9)
    }
    assert len(seeds) == 9 and min(seeds) >= TRAINING_SEEDS


def test_instance_option_lasts_one_episode():
    env = gym.make("RMFS-v0", **SMALL)
    other = rmfs_gym.generate_instance(1, orders=5, robots=2)
    observation, _ = env.reset(options={"instance": other})
    assert env.instance == other and env.observation_space.contains(observation)
    env.reset(seed=0)
    assert env.instance == rmfs_gym.generate_instance(0, **SMALL)
    with pytest.raises(InputError, match=r"gym\.make"):
        env.reset(options={"instance": rmfs_gym.generate_instance(1, robots=5)})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"robots": 0}, "robots must be a whole number from 1"),
        ({"robots": 2.5}, "robots"),
        ({"orders": 10**9}, "200,000"),
        ({"stations": 19}, "lower stations to 18"),
        ({"aisles": 5000}, "lower aisles"),
        ({"speed": float("nan")}, "speed"),
        ({"lanes": "both"}, "unidirectional, bidirectional"),
        ({"conflict_free": "yes"}, "True or False"),
        ({"robot": 3}, "did you mean 'robots'"),
        ({"lines": 3}, "200 to 1,600 lines"),
        ({"block_width": 3}, "faces no lane"),
        ({"timestamps": True}, "orders_file"),
        ({"instance": 3}, "Instance or a path"),
    ],
)
def test_bad_keyword_says_what_to_change(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make("RMFS-v0", **keywords)


def test_calls_out_of_order_and_bad_actions():
    env = gym.make("RMFS-v0", orders=1)
    with pytest.raises(gym.error.ResetNeeded, match=r"call reset\(\) first"):
        env.step(0)
    env.reset(seed=0)
    for action in (-1, 65, 0.5, None, np.array([0, 1])):
        with pytest.raises(InputError, match="from 0 to 64"):
            env.step(action)
    assert env.unwrapped.schedule()["finished"] is False
    while not env.step(0)[2]:
        pass
    with pytest.raises(gym.error.ResetNeeded, match="has ended"):
        env.step(0)


def test_docs_name_every_keyword_feature_and_public_name():
    docs = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    kinds = [
        getattr(rmfs_gym, n) for n in rmfs_gym.__all__ if n.endswith(("Feature", "Extra", "Day"))
    ]
    features = [feature.name for kind in kinds for feature in kind]
    names = [*KEYWORDS, *features, *rmfs_gym.Result.__dataclass_fields__]
    assert [name for name in names if f"`{name}" not in docs and f".{name}(" not in docs] == []
    # The API reference is made of these.
    assert [name for name in rmfs_gym.__all__ if not getattr(rmfs_gym, name).__doc__] == []


def test_info_answers_for_the_figures_so_far_until_the_env_moves_on():
    env = gym.make("RMFS-v0", **SMALL, max_episode_steps=6)
    env.reset(seed=0)
    _, rewards, _, truncated, infos = zip(*(env.step(0) for _ in range(6)), strict=True)
    assert truncated[-1] and infos[-1]["cost"] == pytest.approx(-sum(rewards))
    assert (
        list(infos[-1]) == ["illegal_action", "elapsed"] and type(copy.deepcopy(infos[-1])) is dict
    )
    for info, name in ((infos[-2], "cost"), (infos[-1], "price")):
        with pytest.raises(KeyError):
            info[name]
