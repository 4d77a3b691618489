"""The hand rule `priority`."""

import gymnasium as gym
import numpy as np
import pytest
from cases import WHOLE_DAY
from helpers import ROW_OF_PODS, decisions, play, robot_of_pod, tiny_env

import rmfs_gym
from rmfs_gym import (
    ContextDay,
    ContextExtra,
    ContextFeature,
    InputError,
    TaskDay,
    TaskExtra,
    TaskFeature,
    make_policy,
)
from rmfs_gym.baselines import priority_weights
from rmfs_gym.baselines.priority import LEFT, MOVE, PARK, TOP_UP, WEIGHTS


def by_the_manual(observation, picks_pods):
    """The rule as docs/baselines.md words it: how much it wants each action."""
    tasks, mask = observation["tasks"].astype(float), observation["action_mask"]
    features = {each.name: 0.0 for each in (*TaskExtra, *ContextExtra)} | {"SLACK": 1.0}
    features |= {each.name: tasks[:, each] for each in TaskFeature}
    features |= {each.name: observation["context"][each] for each in ContextFeature}
    if "task_extras" in observation:
        features |= {each.name: observation["task_extras"][:, each] for each in TaskExtra}
        features |= {each.name: observation["context_extras"][each] for each in ContextExtra}

    def total(kind):
        return sum(weight * features[name] for name, weight in WEIGHTS[kind].items())

    kind = "pod" if picks_pods else "task"
    kind = "order" if features["ORDER_DECISION"] else kind
    kind = "place" if features["STORAGE_DECISION"] else kind
    for row in np.flatnonzero(features["CHARGE"] * (total("charge") > 0)):
        return row
    lead = features["EMPTY_DISTANCE"] - features["RIVAL_DISTANCE"]
    is_left = (lead > np.maximum(total("margin"), 0)) & bool(mask[-1])
    sums = np.where(features["REPLENISH"], total("refill"), total(kind))
    scores = np.where(mask[:-1] * (1 - features["CHARGE"]), sums - LEFT * is_left, -np.inf)
    return len(tasks) if is_left[scores.argmax()] else scores.argmax()


@pytest.mark.parametrize(
    ("env_id", "keywords", "must_see"),
    [
        ("RMFS-v0", {"orders": 60, "order_rate": 150}, {"wait"}),
        ("RMFS-Integrated-v0", {"orders": 60}, set()),
        (
            "RMFS-Operations-v0",
            {"orders": 150, "battery_time": 900, "order_rate": 400},
            {"wait", "charge"},
        ),
    ],
)
def test_priority_follows_its_formula(env_id, keywords, must_see):
    env, policy = gym.make(env_id, **keywords), make_policy("priority")
    observation, _ = env.reset(seed=3)
    policy.reset(env)
    agreements, seen, done = [], set(), False
    while not done:
        action = policy(observation)
        agreements.append(action == by_the_manual(observation, env_id != "RMFS-v0"))
        if action == len(observation["tasks"]):
            seen.add("wait")
        elif "task_extras" in observation and observation["task_extras"][action, TaskExtra.CHARGE]:
            seen.add("charge")
        observation, _, done, _, info = env.step(action)
        assert not info["illegal_action"]
    assert np.mean(agreements) > 0.99  # ties may round either way
    assert seen >= must_see


def test_a_charge_scores_its_urge_above_the_best_task_if_there_is_one():
    env = gym.make("RMFS-Operations-v0", orders=60, battery_time=900, allow_wait=False).unwrapped
    policy = make_policy("priority")
    env.reset(seed=3)
    policy.reset(env)
    seen = next(each for each in decisions(env) if each["task_extras"][1:, TaskExtra.CHARGE].any())
    is_charge = np.append(seen["task_extras"][:, TaskExtra.CHARGE], 0).astype(np.int8)
    row, scores = is_charge.argmax(), policy.scores(seen)
    alone = policy.scores(seen | {"action_mask": is_charge})
    assert alone[row] == pytest.approx(scores[row] - np.nanmax(scores[is_charge == 0]), abs=1e-5)


def test_priority_scores_the_rows_of_a_day_by_its_sums():
    keywords = WHOLE_DAY | {"order_rate": [(200, 40), (100, 300)], "storage_rule": "random"}
    keywords |= {"battery_time": 900, "charge_rule": "threshold"}
    env, policy, seen = gym.make("RMFS-v0", **keywords).unwrapped, make_policy("priority"), set()
    env.reset(seed=0)
    policy.reset(env)
    weights = policy.weights_for(env.view, env.view.rules)
    columns = {"tasks": TaskFeature, "task_extras": TaskExtra, "task_day": TaskDay}
    columns |= {
        "context": ContextFeature,
        "context_extras": ContextExtra,
        "context_day": ContextDay,
    }
    for observation in decisions(env):
        if not env.view.is_idle_decision:
            continue
        features = {c.name: observation[key][..., c] for key in columns for c in columns[key]}
        scores, kinds = policy.scores(observation), env.view.tasks.kind.tolist()
        assert scores[0] == 0 and np.isnan(scores[len(kinds) :]).all()
        assert policy(observation) == np.nanargmax(scores)
        for row, kind in enumerate(kinds[1:], 1):
            terms = list(weights.values())[{"charge": TOP_UP, "park": PARK, "move": MOVE}[kind]]
            sums = sum((w * features[name] for name, w in terms.items()), 0 * features["STAY"])
            assert scores[row] == pytest.approx(sums[row], abs=1e-4)
            seen.add(kind)
    assert seen == {"charge", "park", "move"}


def test_priority_leaves_a_task_to_a_nearer_robot():
    """Robot 0 is asked first, but robot 1 stands right beside pod 10."""
    env = tiny_env(ROW_OF_PODS, [[10]], robot_pods=[0, 11])
    assert robot_of_pod(play(env, "nearest")[1]) == {10: 0}
    assert robot_of_pod(play(env, "priority")[1]) == {10: 1}


@pytest.mark.parametrize("keywords", [{}, {"order_rate": 100}], ids=["at once", "trickle"])
def test_priority_beats_nearest(keywords):
    gap = rmfs_gym.compare(["nearest", "priority"], episodes=12, orders=100, **keywords).gap(
        "priority"
    )
    assert gap.mean + gap.margin < -0.01


def test_priority_minds_a_crowd_once_robots_outnumber_the_places_at_the_stations():
    def played(robots, reference="priority-v0"):
        keywords = {"orders": 150, "stations": 2, "buffer": 2, "robots": robots}
        return rmfs_gym.compare(
            ["priority-v0", "priority", "regret"], episodes=6, reference=reference, **keywords
        )

    full, over = (played(robots).gap("priority").mean for robots in (6, 7))
    assert full == 0 != over
    crowd = played(30, "regret")
    assert crowd.gap("priority").mean < 0 < crowd.gap("priority-v0").mean


def test_priority_asks_for_its_env():
    with pytest.raises(InputError, match="reset"):
        make_policy("priority")(gym.make("RMFS-v0").reset(seed=0)[0])


@pytest.mark.parametrize("foresight", [False, True])
@pytest.mark.parametrize("directs", [False, True])
@pytest.mark.parametrize("rate", [90, [(600, 50), (300, 400)]], ids=["steady", "peaks"])
def test_priority_has_weights_for_peaks_and_for_lulls(rate, directs, foresight):
    env = rmfs_gym.RMFSEnv(orders=9, order_rate=rate, idle_rule="policy" if directs else "stay")
    env.reset(seed=0)
    changes = priority_weights.DAY_WEIGHTS if foresight else priority_weights.UNPREPARED_WEIGHTS
    if not directs and rate == 90:
        changes = {}
    elif not directs and foresight:
        changes = changes | priority_weights.STAYING_WEIGHTS
    weights = make_policy("priority", foresight=foresight).weights_for(env.view, env.view.rules)
    assert weights == (priority_weights.with_changes(changes) if changes else WEIGHTS)


def test_priority_refuses_a_day_without_its_extras():
    env, policy = rmfs_gym.RMFSEnv(preset="day", orders=9), make_policy("priority")
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    for key in ("task_day", "task_extras"):
        with pytest.raises(InputError, match="unchanged observation"):
            policy({name: part for name, part in observation.items() if name != key})
