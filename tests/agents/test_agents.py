"""Trained policies and their files."""

import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, python

import rmfs_gym
from rmfs_gym import ContextExtra, InputError, TaskExtra, make_policy
from rmfs_gym.agents.network.weights import WITH_DAY, head_shapes
from rmfs_gym.agents.play import episode_costs
from rmfs_gym.agents.trained import SHIPPED, TrainedPolicy


@pytest.mark.parametrize(
    ("policy", "baseline", "margin"),
    [("ppo", "nearest", 0), ("learned", "nearest", 0.02), ("integrated", "regret", 0.15)],
)
def test_shipped_policy_beats_its_baseline(policy, baseline, margin):
    gap = rmfs_gym.compare([baseline, policy], episodes=40, seed=500).gap(policy)
    assert gap.mean + gap.margin < -margin
    assert (SHIPPED / f"{policy}.json").stat().st_size < 1_000_000
    assert make_policy(policy).command.startswith("rmfs-gym train")


@pytest.mark.parametrize(
    "keywords",
    [
        {"order_rate": 150, "hide_unreleased": True},
        {"due_in": 1000, "rush_share": 0.2, "rush_due_in": 300, "cost_per_late_hour": 2},
    ],
    ids=["arrivals", "due times"],
)
def test_integrated_beats_priority_also_where_it_was_not_trained(keywords):
    policies = ["priority", "integrated"]
    compared = rmfs_gym.compare(policies, "RMFS-Integrated-v0", episodes=12, **keywords)
    gap = compared.gap("integrated")
    assert gap.mean + gap.margin < 0


def test_trained_policy_needs_only_the_observation_and_no_torch():
    code = (
        "import sys, gymnasium as gym, rmfs_gym\n"
        "observation, _ = gym.make('RMFS-v0').reset(seed=0)\n"
        "print(observation['action_mask'][rmfs_gym.make_policy('learned')(observation)], "
        "'torch' in sys.modules)"
    )
    assert python("-c", code).split() == ["1", "False"]


def stored_policy(tmp_path, change):
    document = json.loads((DATA / "policy-1.json").read_text())
    change(document)
    (tmp_path / "p.json").write_text(json.dumps(document))
    return make_policy(tmp_path / "p.json")


def test_features_are_matched_by_name(tmp_path):
    def reverse(document):
        head = document["heads"]["task"]
        for part in (document["task_features"], head["row_weights"], head["direct_weights"]):
            part.reverse()

    original, reordered = make_policy(DATA / "policy-1.json"), stored_policy(tmp_path, reverse)
    assert all(np.array_equal(w, reordered.heads[0][k]) for k, w in original.heads[0].items())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["task_features"].__setitem__(0, "colour"), "feature 'colour'"),
        (lambda d: d["heads"]["task"]["mix_weights"].pop(), "mix_weights must be"),
        (lambda d: d["heads"]["task"].update(wait_bias=[float("nan")]), "finite"),
        (lambda d: d.update(format=4), "upgrade"),
        (lambda d: d.update(rules={"gravity": 1}), "unknown rule"),
        (lambda d: d.pop("heads"), "lacks the field"),
    ],
)
def test_unfit_policy_file_says_why(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        stored_policy(tmp_path, change)


def test_policy_on_the_wrong_env_says_why():
    with pytest.raises(InputError, match="order_rule='policy'"):
        make_policy("integrated").reset(gym.make("RMFS-v0"))
    with pytest.raises(InputError, match="pod_rule='auction'"):
        make_policy("learned").reset(gym.make("RMFS-Integrated-v0"))
    with pytest.raises(InputError, match="unchanged observation"):
        make_policy("learned")(gym.make_vec("RMFS-v0", num_envs=2).reset(seed=0)[0])


def decisions(env, policy, seed=0):
    observation, _ = env.reset(seed=seed)
    policy.reset(env)
    done = False
    while not done:
        action = policy(observation)
        yield observation, action
        observation, _, done, _, info = env.step(action)
        assert not info["illegal_action"]


def operations_env(**keywords):
    return gym.make("RMFS-Operations-v0", orders=80, battery_time=900, **keywords)


@pytest.mark.parametrize("name", ["learned-v0", "integrated-v0", "learned"])
def test_network_leaves_what_it_never_learnt_to_the_default_rules(name):
    policy, places, offers = make_policy(name), 0, 0
    for observation, action in decisions(operations_env(**policy.rules), policy):
        if observation["context_extras"][ContextExtra.STORAGE_DECISION]:
            places += 1
            assert action == 0
        for row in np.flatnonzero(observation["task_extras"][:, TaskExtra.CHARGE]):
            offers += 1
            assert action != row
    assert places and offers


def random_policy(width=20, inputs=(38, 16), kinds=3):
    generator, shapes = np.random.default_rng(1), head_shapes(width, *inputs)
    heads = [{name: generator.normal(size=s) for name, s in shapes.items()} for _ in range(kinds)]
    return TrainedPolicy(heads, {"pod_rule": "policy"}, "")


def day_policy(width=20):
    return random_policy(width, WITH_DAY, 4)


def day_env():
    return gym.make("RMFS-Day-v0", orders=40)


def joined(seen, keys):
    return np.concatenate([seen[key] for key in keys.split() if key in seen], -1).astype(float)


BOTH = [(random_policy, operations_env), (day_policy, day_env)]


@pytest.mark.parametrize(("new_policy", "new_env"), BOTH)
def test_network_follows_its_equations(new_policy, new_env):
    policy, kinds = new_policy(), set()
    for seen, action in decisions(new_env(), policy):
        context = joined(seen, "context context_extras context_day")
        kind = int(context[0] + 2 * seen["context_extras"][ContextExtra.STORAGE_DECISION])
        kind += 3 * int(seen.get("context_day", [0])[0])
        head, legal = policy.heads[kind], np.flatnonzero(seen["action_mask"])
        rows = joined(seen, "tasks task_extras task_day")[seen["action_mask"][:-1] == 1]
        shared = context @ head["context_weights"] + head["bias"]
        hidden = np.maximum(rows @ head["row_weights"] + shared, 0)
        pooled = hidden.mean(0) @ head["pool_weights"] + head["mix_bias"]
        mixed = np.maximum(hidden @ head["mix_weights"] + pooled, 0)
        wait = np.maximum(pooled, 0) @ head["wait_weights"] + head["wait_bias"]
        scores = np.append(mixed @ head["score_weights"] + rows @ head["direct_weights"], wait)
        assert scores[legal.tolist().index(action)] > scores[: len(legal)].max() - 1e-2
        assert policy.scores(seen)[legal] == pytest.approx(scores[: len(legal)], abs=2e-2)
        kinds.add(kind)
    assert kinds == set(range(len(policy.heads)))


@pytest.mark.parametrize(("new_policy", "new_env"), BOTH)
def test_compiled_episodes_cost_what_the_env_says(new_policy, new_env):
    policy, env = new_policy(), new_env()
    costs = [rmfs_gym.run_episode(env, policy, seed).cost for seed in (0, 1)]
    assert episode_costs(policy.heads, env.unwrapped.simulation()[1], [0, 1]) == costs


def test_a_policy_is_saved_in_the_oldest_format_that_holds_it(tmp_path):
    for number, policy in enumerate(
        (make_policy("integrated-v0"), random_policy(), day_policy()), 1
    ):
        policy.save(tmp_path / "p.json")
        assert json.loads((tmp_path / "p.json").read_text())["format"] == number
        for head, read in zip(policy.heads, make_policy(tmp_path / "p.json").heads, strict=True):
            assert all(np.array_equal(weights, read[name]) for name, weights in head.items())


def test_format_2_policy_still_opens():
    stored = make_policy(DATA / "policy-2.json")
    for head, read in zip(random_policy(2).heads, stored.heads, strict=True):
        assert read["row_weights"] == pytest.approx(head["row_weights"][:38])
    assert len(list(decisions(operations_env(), stored))) > 100


def test_format_3_policy_still_opens_and_plays_with_and_without_a_day():
    stored = make_policy(DATA / "policy-3.json")
    for head, read in zip(day_policy(2).heads, stored.heads, strict=True):
        assert all(read[name] == pytest.approx(weights) for name, weights in head.items())
    for env in (day_env(), operations_env()):
        assert len(list(decisions(env, stored))) > 100


def test_edited_heads_play_at_once():
    env, policy = gym.make("RMFS-v0"), make_policy("learned")
    observation, _ = env.reset(seed=0)
    while not observation["action_mask"][-1]:
        observation = env.step(0)[0]
    wait, first = env.action_space.n - 1, policy(observation)
    policy.heads[0]["wait_bias"] += 1000
    assert policy(observation) == wait != first
    policy.heads[0]["wait_bias"] = np.array([-1000.0])
    assert policy(observation) == first
    policy.heads = [policy.heads[0] | {"wait_bias": np.array([1000.0])}]
    assert policy(observation) == wait


@pytest.mark.parametrize("weights", ["row_weights", "direct_weights"])
@pytest.mark.parametrize("extra", [TaskExtra.REPLENISH, TaskExtra.CHARGE, TaskExtra.SLACK])
def test_a_network_is_offered_a_charger_only_if_it_reads_that_flag(extra, weights):
    head = {name: np.zeros(shape) for name, shape in head_shapes(2, 38, 16).items()}
    head[weights][26 + extra] = 1
    policy, env = TrainedPolicy([head], {"pod_rule": "policy"}, ""), operations_env()
    seen = next(
        o
        for o, _ in decisions(env, make_policy("priority"))
        if o["task_extras"][:, TaskExtra.CHARGE].any()
    )
    charger = seen["task_extras"][:, TaskExtra.CHARGE].argmax()
    assert np.isnan(policy.scores(seen)[charger]) == (extra != TaskExtra.CHARGE)
