"""The learners that need no torch: evolution, and the actor-critic."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SMALL, decisions

import rmfs_gym
from rmfs_gym import ContextDay, InputError, TaskExtra, TaskFeature, make_policy
from rmfs_gym.agents.adam import unflatten
from rmfs_gym.agents.advantages import advantages_of
from rmfs_gym.agents.network.weights import HIDDEN_WEIGHTS, head_shapes, resized
from rmfs_gym.agents.play import episode_costs
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.agents.training import actor_critic, gradients, learners, trials
from rmfs_gym.agents.training.actor_critic import ActorCritic
from rmfs_gym.agents.training.evolution import Evolution
from rmfs_gym.agents.training.first_weights import rule_heads
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.agents.training.trajectories import STEP, Trajectory
from rmfs_gym.baselines.priority import LEFT, WEIGHTS
from rmfs_gym.env.config import Config

CONFIGS = [Config.of(SMALL), Config.of(SMALL | {"orders": 20, "lanes": "bidirectional"})]


def mean_cost(heads, config):
    return np.mean(episode_costs(heads, config, range(60)))


def same_state(first, second):
    return all(np.array_equal(part, second.state()[key]) for key, part in first.state().items())


def numerical_gradient(function, weights):
    gradient = {name: np.zeros(part.shape) for name, part in weights.items()}
    for name, part in weights.items():
        for place in np.ndindex(part.shape):
            for side in (1, -1):
                moved = part.astype(float)
                moved[place] += side * 1e-6
                gradient[name][place] += side * function(weights | {name: moved}) / 2e-6
    return gradient


def test_evolution_gives_the_same_result_for_any_number_of_workers():
    runs = [Evolution(CONFIGS, Training(method="evolution", workers=n)) for n in (1, 3)]
    for run in runs:
        for _ in range(3):
            run.update(0)
        run.close()
    assert same_state(*runs)


@pytest.mark.parametrize("method", [Evolution, ActorCritic])
def test_training_starts_from_the_given_policy(method):
    config = Config.of({"orders": 40})
    heads = method([config], Training(start_from="learned-v0")).heads()
    assert mean_cost(heads, config) == pytest.approx(
        mean_cost(make_policy("learned-v0").heads, config), rel=1e-3
    )
    with pytest.raises(InputError, match="add --width 16"):
        method([config], Training(start_from="learned-v0", width=8))
    with pytest.raises(InputError, match="cannot start from 'nobody'"):
        method([config], Training(start_from="nobody"))


@pytest.mark.parametrize("name", ["operations", "day"])
def test_a_start_that_reads_more_than_the_env_shows_plays_as_before(name):
    keywords, start = (
        {"orders": 40, "order_rule": "policy", "pod_rule": "policy"},
        make_policy(name),
    )
    heads = Evolution([config := Config.of(keywords)], Training(start_from=name)).heads()
    assert len(heads[0]["row_weights"]) == len(TaskFeature)
    assert episode_costs(heads, config, range(4)) == episode_costs(start.heads, config, range(4))
    narrow = TrainedPolicy([resized(head, head_shapes(16)) for head in start.heads[:2]], {}, "")
    for seen in decisions(rmfs_gym.RMFSEnv(**keywords)):
        ours, theirs = narrow.scores(seen), start.scores(seen)
        assert ours - np.nanmax(ours) == pytest.approx(
            theirs - np.nanmax(theirs), abs=1e-3, nan_ok=True
        )


def test_actor_critic_learns_what_its_start_cannot_do():
    """`learned-v0` hardly ever leaves a task to a nearer robot, which pays in a trickle."""
    config = Config.of({"orders": 30, "order_rate": 60})
    run = ActorCritic([config], Training(start_from="learned-v0", learning_rate=0.005))
    before = mean_cost(run.heads(), config)
    for number in range(40):
        run.update(number / 40)
    assert mean_cost(run.heads(), config) < 0.99 * before


def test_actor_critic_resumes_exactly_with_all_three_heads(monkeypatch):
    monkeypatch.setattr(actor_critic, "BATCH_STEPS", 1024)
    configs = [Config.of({"preset": "operations", "orders": 30})]
    run, resumed = ActorCritic(configs, Training()), ActorCritic(configs, Training())
    run.update(0)
    assert not any(
        np.array_equal(a["direct_weights"], b["direct_weights"])
        for a, b in zip(run.heads(), resumed.heads(), strict=True)
    )
    resumed.restore(run.state())
    run.update(0.5)
    resumed.update(0.5)
    assert len(run.heads()) == 3
    assert same_state(run, resumed)


def test_actor_gradient_matches_finite_differences():
    """All rows of a decision are alike in the first layer's mean, so one sample is exact."""
    generator = np.random.default_rng(0)
    head = {name: generator.normal(size=shape) for name, shape in head_shapes(3, 4, 2).items()}
    steps = np.zeros(4, STEP)
    steps["rows"], steps["taken"], steps["can_wait"] = [3, 1, 2, 2], [1, 1, 0, 1], [1, 1, 0, 1]
    rows, context, samples = (generator.normal(size=size) for size in ((8, 4), (4, 2), (4, 4)))
    advantages = np.array([1.0, -2.0, 0.5, 1.5])

    def first_layer(weights, inputs, step):
        shared = context[step] @ weights["context_weights"] + weights["bias"]
        return np.maximum(inputs @ weights["row_weights"] + shared, 0)

    def log_probs(weights):
        logs, entropy = [], 0
        for step, own in enumerate(np.split(rows, np.cumsum(steps["rows"])[:-1])):
            pooled = (
                first_layer(weights, samples[step], step) @ weights["pool_weights"]
                + weights["mix_bias"]
            )
            mixed = np.maximum(first_layer(weights, own, step) @ weights["mix_weights"] + pooled, 0)
            scores = mixed @ weights["score_weights"] + own @ weights["direct_weights"]
            if steps["can_wait"][step]:
                scores = np.append(
                    scores, np.maximum(pooled, 0) @ weights["wait_weights"] + weights["wait_bias"]
                )
            scores -= np.logaddexp.reduce(scores)
            logs.append(scores[steps["taken"][step]])
            entropy -= np.exp(scores) @ scores
        return np.array(logs), entropy

    # The last decision has become likelier than the clip allows, so it must not count.
    steps["log_prob"] = old = log_probs(head)[0] - [0.1, 0, -0.1, 0.5]

    def objective(weights):
        logs, entropy = log_probs(weights)
        ratio = np.exp(logs - old)
        return (
            np.minimum(ratio * advantages, ratio.clip(0.8, 1.2) * advantages).sum() + 0.3 * entropy
        )

    means = np.array([first_layer(head, samples[step], step) for step in range(4)])
    found = gradients.actor_gradient(
        head, Trajectory(steps, context, means, samples, rows), advantages, 0.3
    )
    for name, expected in numerical_gradient(objective, head).items():
        assert found[name] == pytest.approx(expected, abs=1e-4), name


def test_critic_gradient_matches_finite_differences():
    generator = np.random.default_rng(0)
    critic = {k: generator.normal(size=shape) for k, shape in gradients.critic_shapes(3, 4).items()}
    inputs, targets = generator.normal(size=(5, 3)), generator.normal(size=5)

    def objective(weights):
        return -((gradients.critic_forward(weights, inputs)[0] - targets) ** 2).sum() / 2

    found = gradients.critic_gradient(critic, inputs, targets)
    for name, expected in numerical_gradient(objective, critic).items():
        assert found[name] == pytest.approx(expected, abs=1e-4), name


def test_advantages_on_paper():
    """The deltas are 1 + 0.5 * 4 - 2 = 1, 0 + 1 * 1 - 4 = -3 and 3 - 1 = 2."""
    rewards, values = np.array([1.0, 0, 3]), np.array([2.0, 4, 1])
    out = advantages_of(rewards, values, np.array([0.5, 1, 0.5]), np.array([0.8, 1, 0.8]))
    assert out == pytest.approx([1 + 0.5 * 0.8 * -1, -3 + 2, 2])


@pytest.mark.parametrize("preset", ["operations", "day"])
def test_first_weights_score_each_kind_of_row_as_priority_does(preset):
    env, rule = rmfs_gym.RMFSEnv(preset=preset, orders=250), rmfs_gym.make_policy("priority")
    network = TrainedPolicy(rule_heads(16, env.simulation(False)[1]), {"pod_rule": "policy"}, "")
    observation, flags = env.reset(seed=0)[0], set()
    rule.reset(env)
    while env.is_running:
        ours, theirs = network.scores(observation)[:-1], rule.scores(observation)[:-1]
        kinds, legal = env.view.tasks.kind.tolist(), np.flatnonzero(~np.isnan(theirs))
        # A row that is left to another robot loses LEFT, and a charge is set against the best.
        for row in legal:
            if env.view.is_idle_decision or kinds[row] != "charge":
                lead = ours[row] - theirs[row]
                assert min(abs(lead), abs(lead - LEFT)) < 1e-3
                flags.add(kinds[row])
        observation = env.step(rule(observation))[0]
    lulls = {"stay", "charge", "park", "move"} if preset == "day" else set()
    assert flags == {"pick", "replenish", "order", "place"} | lulls


def test_ppo_anneals_its_rate_and_learns_from_one_rollout_at_a_time():
    pytest.importorskip("sb3_contrib")
    from rmfs_gym.agents.training.ppo import Ppo

    run = Ppo(CONFIGS, Training(envs=4, learning_rate=0.02), None)
    for number, (progress, rate) in enumerate([(0, 0.02), (0.5, 0.0105), (1, 0.001)], 1):
        figures = run.update(progress)
        assert (figures["learning_rate"], run.steps) == (pytest.approx(rate), number * 4 * 32)
        assert figures["n_updates"] == 2 * number
    costs = [mean_cost(run.heads(), config) for config in CONFIGS]
    assert 0.8 * costs[0] < figures["episode_cost"] < 1.5 * costs[1]
    run.close()


def test_first_weights_are_priority_s_and_try_other_trips():
    plain = rule_heads(16, Config.of({"preset": "operations"}))[0]["direct_weights"]
    assert plain[len(TaskFeature) + np.array([TaskExtra.REPLENISH, TaskExtra.CHARGE])].tolist() == [
        0.15,
        0.5,
    ]
    weights = [WEIGHTS["pod"].get(feature.name, 0) for feature in TaskFeature]
    assert plain[: len(TaskFeature)] == pytest.approx(weights)


def test_a_network_of_the_day_takes_any_other_env_for_a_steady_day():
    keywords = SMALL | {"extras": True, "order_rate": 300}
    steady = {"order_rate": [(100, 300), (100, 300)]}
    network = TrainedPolicy(make_policy("day").heads, {}, "")
    plain, day = (rmfs_gym.RMFSEnv(**keywords | more).reset(seed=0)[0] for more in ({}, steady))
    day["context_day"][ContextDay.TIME_OF_DAY] = 0.5
    shown = plain | {name: day[name] for name in ("task_day", "context_day")}
    assert network.scores(plain) == pytest.approx(network.scores(shown), nan_ok=True, abs=1e-4)


def test_a_policy_keeps_the_rules_that_its_envs_share_and_that_are_no_default():
    mix = [Config.of(SMALL | {"order_rule": "policy", "allow_wait": on}) for on in (False, True)]
    for configs, has_waits in ((mix, True), (mix[:1], False)):
        plan = learners.RunSettings.of(Training(method="actor-critic"), configs, {})
        assert (plan.rules, plan.has_waits) == ({"order_rule": "policy"}, has_waits)


def test_a_network_with_extras_takes_any_other_env_for_one_without_stock_and_batteries():
    network = TrainedPolicy(make_policy("operations").heads, {}, "")
    plain, shown = (rmfs_gym.RMFSEnv(**SMALL, extras=on).reset(seed=0)[0] for on in (False, True))
    shown["task_extras"][:, np.arange(len(TaskExtra)) != TaskExtra.SLACK] = 0
    assert network.scores(plain) == pytest.approx(network.scores(shown), nan_ok=True, abs=1e-4)


def test_a_network_leaves_the_decisions_that_it_has_no_head_for_to_the_default_rules():
    network = TrainedPolicy(make_policy("learned-v0").heads[:1], {}, "")
    keywords = SMALL | {"pod_fill": 0.8}
    costs = [
        episode_costs(network.heads, Config.of(keywords | rules), range(3))
        for rules in ({}, {"order_rule": "policy", "storage_rule": "policy"})
    ]
    assert costs[0] == costs[1]


def test_a_network_of_one_unit_comes_back_from_its_file(tmp_path):
    head = {name: np.ones(shape) for name, shape in head_shapes(1, 26, 9).items()}
    TrainedPolicy([head], {}, "").save(path := tmp_path / "policy.json")
    assert make_policy(path).heads[0]["bias"].tolist() == [1]


def test_imitation_takes_the_rows_of_its_teacher():
    pytest.importorskip("sb3_contrib")
    from rmfs_gym.agents.training.ppo import Ppo

    def farthest(observation):
        distances = observation["tasks"][:, TaskFeature.EMPTY_DISTANCE]
        return np.where(observation["action_mask"][:-1], distances, -1).argmax()

    training = Training(envs=2, imitate="farthest", imitation_episodes=40)
    run = Ppo(CONFIGS[:1], training, make_policy(farthest))
    network = TrainedPolicy(run.heads(), {}, "")
    run.close()
    seen = list(decisions(rmfs_gym.RMFSEnv(**SMALL | {"orders": 40})))
    assert np.mean([np.nanargmax(network.scores(o)[:-1]) == farthest(o) for o in seen]) > 0.6


def test_evolution_starts_at_the_nearest_task_or_at_its_source_with_weights_of_one_size():
    config = Config.of(SMALL | {"order_rule": "policy", "pod_rule": "policy"})

    def first(start_from):
        run = Evolution([config], Training(start_from=start_from, workers=1))
        run.close()
        return [unflatten(row, run._setup.shapes) for row in run.state()["parameters"]]

    for plain, rule, network in zip(*map(first, (None, "priority", "integrated")), strict=True):
        direct = {TaskFeature(i): w for i, w in enumerate(plain["direct_weights"]) if w}
        assert direct == {TaskFeature.EMPTY_DISTANCE: -1, TaskFeature.SAVING: 1}
        assert [np.abs(h["direct_weights"]).max() for h in (rule, network)] == pytest.approx([2, 2])
        for head in (plain, rule):
            assert head["wait_bias"] == -1 and not head["score_weights"].any()
            hidden = np.concatenate([head[name].ravel() for name in HIDDEN_WEIGHTS])
            assert (hidden.mean(), hidden.std()) == pytest.approx((0, 0.2), abs=0.02)


def test_a_new_torch_network_keeps_the_size_of_its_inputs_and_hardly_waits():
    torch = pytest.importorskip("torch")
    from rmfs_gym.agents.network.head import RowHead

    torch.manual_seed(0)
    weights = RowHead(64, 100, 25, 6).weights
    spreads = {name: weights[name].std().item() for name in (*HIDDEN_WEIGHTS, "direct_weights")}
    assert list(spreads.values()) == pytest.approx([1 / 10, 1 / 5, 1 / 8, 1 / 8, 0.01], rel=0.2)
    assert weights["wait_bias"].item() == -3


def test_first_weights_of_a_day_charge_by_five_times_the_urge_of_priority():
    env = rmfs_gym.RMFSEnv(preset="day", orders=150)
    rule = make_policy("priority")
    network = TrainedPolicy(rule_heads(16, env.simulation(False)[1]), {"pod_rule": "policy"}, "")
    observation, urges = env.reset(seed=0)[0], []
    rule.reset(env)
    while env.is_running:
        if env.view.tasks.kind[-1] == "charge" and not env.view.is_idle_decision:
            row = len(env.view.tasks) - 1
            ours, theirs = network.scores(observation), rule.scores(observation)
            urges.append((ours[row], theirs[row] - np.nanmax(np.delete(theirs, row))))
        observation = env.step(rule(observation))[0]
    ours, theirs = np.transpose(urges)
    assert ours == pytest.approx(5 * theirs, abs=1e-3) and len(urges) > 20


@pytest.mark.parametrize(("cores", "sizes"), [({}, [3, 3, 3, 1]), ({"CPU": 2.0}, [2] * 5)])
def test_a_cluster_gets_four_shares_for_each_core_and_they_come_back_in_order(
    cores, sizes, monkeypatch
):
    def on_ray(function, tasks, address):
        assert [len(own) for *_, own in tasks.values()] == sizes and address == "there"
        return [(at, [-trial for trial in own]) for at, (*_, own) in reversed(tasks.items())]

    cluster = SimpleNamespace(put=lambda setup: setup, cluster_resources=lambda: cores)
    monkeypatch.setattr(trials, "ray_cluster", lambda address: nullcontext(cluster))
    monkeypatch.setattr(trials, "on_ray", on_ray)
    assert trials.Workers(None, None, "there").play(range(10)) == list(range(0, -10, -1))


@pytest.mark.parametrize(("due_in", "is_old"), [(300, False), (300, True), (None, False)])
def test_only_a_new_run_with_due_orders_looks_far_ahead(due_in, is_old):
    configs = [Config.of(SMALL | {"order_rule": "policy", "due_in": due_in})]
    settings = learners.RunSettings(Training(method="actor-critic", steps=64), configs, {}, is_old)
    expected = actor_critic.FAR_SIGHTED if due_in and not is_old else actor_critic.USUAL
    assert settings.learner()._hyper == expected._replace(trips_apart=not is_old)


def test_first_weights_keep_the_variance_of_their_inputs():
    drawn = actor_critic._drawn(np.random.default_rng(0), {"layer": (50, 400)}, ["layer"])
    sums = np.random.default_rng(1).normal(size=(200, 50)) @ drawn["layer"]
    assert sums.var() == pytest.approx(1, rel=0.1)


def test_a_model_s_step_does_not_depend_on_the_size_of_its_gradient():
    model = actor_critic.Model({"bias": np.zeros(2)}, {"bias": (2,)})
    model.step({"bias": np.array([0.001, 30], np.float32)}, 0.5)
    small, large = model.weights["bias"]
    assert small == pytest.approx(large, rel=0.01) and large > 0


def test_the_weights_that_give_the_scores_learn_four_times_as_fast():
    shapes = {"bias": (1,), "score_weights": (1,)}
    model = actor_critic.Model({name: np.zeros(1) for name in shapes}, shapes)
    model.step({name: np.ones(1, np.float32) for name in shapes}, 0.5)
    assert model.weights["score_weights"] == pytest.approx(4 * model.weights["bias"])


def test_the_critic_s_rate_falls_to_a_fiftieth():
    learner, rates = ActorCritic(CONFIGS, Training()), set()
    learner._critic.step = lambda gradient, rate: rates.add(rate)
    for progress in (0, 1):
        learner.update(progress)
    first = actor_critic.USUAL.critic_rate
    assert sorted(rates) == pytest.approx([first / 50, first])
