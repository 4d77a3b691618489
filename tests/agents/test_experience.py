"""What the actor-critic collects, against the same episode in an ordinary env."""

import numpy as np
import pytest
from cases import LITTLE
from history import records
from scipy import special

from rmfs_gym import ContextFeature, RMFSEnv, make_policy
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.agents.training import actor_critic, trajectories
from rmfs_gym.agents.training.actor_critic import USUAL, VALUE_UNIT, ActorCritic
from rmfs_gym.agents.training.critic_features import FEATURES, write_critic_features
from rmfs_gym.agents.training.gradients import critic_forward
from rmfs_gym.agents.training.scaling import demonstrations, mean_and_gain, measure_scaling
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.env.config import Config

BUSY = LITTLE | {"orders": 25, "order_rate": 500, "due_in": 110, "cost_per_late_hour": 9}
BUSY |= {
    "skus": 150,
    "sku_skew": 1.5,
    "skus_per_pod": 2,
    "order_capacity": 2,
    "battery_time": 900,
    "bundle_size": 2,
}
# Some orders are soon late, and the others are not due for a long time.
DUE_APART = {"due_in": 900, "rush_share": 0.5, "rush_due_in": 110}


@pytest.mark.parametrize("rules", [{}, {"order_rule": "policy", "pod_rule": "policy"}], ids=str)
def test_a_trajectory_holds_each_decision_as_the_network_saw_it(rules):
    keywords = LITTLE | {"orders": 25, "order_rate": 300} | rules
    run = ActorCritic([Config.of(keywords)], Training(start_from="integrated-v1"))
    run._collector.scorer.load(run.heads())
    episode = run._collector.episode(run._envs[0], 5)
    env, network = RMFSEnv(**keywords), TrainedPolicy(run.heads(), rules, "")
    observation, kept_rows = env.reset(seed=5)[0], iter(episode.rows)
    for step, state, sample in zip(episode.steps, episode.state, episode.samples, strict=True):
        scores, legal = network.scores(observation), np.flatnonzero(observation["action_mask"][:-1])
        ranked = np.sort([-np.inf, *scores[legal]])
        kept = [row for row in legal if scores[row] >= ranked[-1] - trajectories.REACH]
        assert [next(kept_rows).tolist() for _ in kept] == observation["tasks"][kept].tolist()
        assert sample.tolist() in observation["tasks"][legal].tolist()
        assert state[:-FEATURES].tolist() == observation["context"].tolist()
        assert (step["rows"], step["can_wait"]) == (len(kept), observation["action_mask"][-1])
        assert (step["head"], step["picked"]) == (
            env.view.is_order_decision,
            env.view.lines.picked.sum(),
        )
        assert step["lead"] == pytest.approx(ranked[-1] - ranked[-2], abs=1e-3)
        kept += [env.view.wait_action] * int(step["can_wait"])
        assert step["log_prob"] == pytest.approx(
            special.log_softmax(scores[kept])[step["taken"]], abs=1e-3
        )
        observation = env.step(kept[step["taken"]])[0]
    assert not env.is_running and episode.steps["can_wait"].any()


def test_the_critic_sees_what_the_view_shows():
    env, policy = RMFSEnv(**BUSY | DUE_APART), make_policy("nearest")
    observation, _ = env.reset(seed=1)
    policy.reset(env)
    view, sim, instance, seen = env.view, env.simulation(False)[0], env.instance, []
    crossing = sim.roads.floor.span / view.constants.speed
    while env.is_running:
        write_critic_features(sim, found := np.zeros(FEATURES, np.float32))
        pickers, orders, now = sim.stations[:2], view.orders, view.time
        lines, inbound = view.stations.open_lines[:2], pickers["inbound_lines"]
        tasks = sim.open_tasks[: sim.manager.open_tasks]
        pods = sim.pods[sim.tasks["pod"][tasks]]
        expected = [lines.mean(), lines.max() - lines.mean(), inbound.mean()]
        expected += [np.sqrt(np.mean(inbound**2)), np.mean(pickers["queue_length"] == 0)]
        expected += [
            len(tasks) / 2,
            pods["backlog_lines"].sum() / 2,
            2 - view.stations.orders[:2].mean(),
        ]
        expected += [pods["backlog_orders"].sum() / 2, (pods["first_task"] != tasks).sum() / 2]

        left = np.where(view.robots.idle, 0, (view.robots.free_at - now).clip(0)) / crossing
        stations = np.where(view.robots.task >= 0, sim.tasks["station"][view.robots.task], -1)
        sent = sim.pods[view.robots.pod[(stations >= 0) & (stations < 2)]]
        expected += [left.mean(), left.max(), len(sent) / 4, np.mean(stations == 2)]
        expected += [sent["backlog_lines"].sum() / 2, sent["backlog_orders"].sum() / 2]
        expected += [
            view.robots.battery.mean() / 900,
            sim.roads.remoteness[sim.robots["place"]].mean(),
        ]

        to_pick = sum(map(len, instance.orders)) - sim.manager.lines_picked
        wait = (instance.releases[-1] - now) / crossing + 1 if instance.releases[-1] > now else 0
        expected += [np.log1p(to_pick), np.exp(-to_pick / 16), np.log1p(sim.manager.backlog_orders)]
        expected += [np.log1p(wait), np.exp(-wait / 4), sim.manager.late_orders / 2]

        due = (orders.due - now) / crossing
        is_soon, is_waiting = ~orders.done & (due < 8), orders.station < 0
        urgency = is_soon / (1 + due.clip(0) ** 2)
        unsent = sim.orders["unsent"][: len(orders)] > 0
        expected += [
            urgency @ is_waiting / 2,
            urgency @ unsent / 2,
            np.log1p((is_soon & is_waiting).sum() / 2),
        ]
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-5)
        seen.append(found)
        observation = env.step(policy(observation))[0]
    assert np.flatnonzero(np.std(seen, axis=0) == 0).tolist() == []


def test_advantages_discount_by_the_lines_picked_and_sum_the_fall_of_the_estimate():
    configs = [Config.of(LITTLE), Config.of(LITTLE | {"orders": 28})]
    run = ActorCritic(configs, Training(), USUAL._replace(gamma=0.9, gae_lambda=0.7))
    run._critic.adam.parameters[:] = np.random.default_rng(0).normal(
        0, 0.1, len(run._critic.adam.parameters)
    )
    assert run._shares[0] / run._shares[1] == pytest.approx(2, rel=0.4)  # as many steps for each
    episode = run._collector.episode(run._envs[1], 3)
    inputs, advantages, targets = run._evaluate(episode, 1)
    manager, steps = run._envs[1].sim.manager, records(episode.steps)
    assert run._line_costs[1] == pytest.approx(manager.cost_charged / manager.lines_picked, rel=0.3)
    assert inputs[:, -2:].tolist() == [[0, 1]] * len(steps)
    assert inputs[:, -18:-2] == pytest.approx(episode.means)
    scaled = (episode.state - run._state_mean) * run._state_gain
    assert inputs[:, :-18] == pytest.approx(np.clip(scaled, -8, 8))
    values = [*(VALUE_UNIT * critic_forward(run._critic.weights, inputs)[0]), 0]
    estimates = [*(step.estimate for step in steps), manager.cost_charged]
    picked = np.array([*(step.picked for step in steps), manager.lines_picked])
    deltas = [
        (estimates[t] - estimates[t + 1]) / run._line_costs[1]
        + 0.9 ** (picked[t + 1] - picked[t]) * values[t + 1]
        - values[t]
        for t in range(len(steps))
    ]
    expected = [0.63 ** (picked[t:-1] - picked[t]) @ deltas[t:] for t in range(len(steps))]
    assert advantages == pytest.approx(expected, abs=1e-3)
    assert targets * VALUE_UNIT == pytest.approx(np.add(expected, values[:-1]), abs=1e-3)


def test_an_update_trains_each_head_once_on_its_own_uncertain_decisions(monkeypatch):
    monkeypatch.setattr(actor_critic, "BATCH_STEPS", 2048)
    config = Config.of(LITTLE | {"order_rule": "policy", "pod_rule": "policy"})
    run, given = ActorCritic([config], Training(learning_rate=0.01)), []
    batch, _, advantages, _ = collected = run._collect(np.random.default_rng(0))
    gradient = actor_critic.gradients.actor_gradient
    monkeypatch.setattr(run, "_collect", lambda _: collected)
    monkeypatch.setattr(
        actor_critic.gradients, "actor_gradient", lambda *a: given.append(a[1:3]) or gradient(*a)
    )
    figures = run.update(0.5)
    # The first of ten updates that warm up, half way through the annealing.
    assert figures == pytest.approx(
        {"learning_rate": 0.01 * 0.1 * 0.51, "entropy": -batch.steps["log_prob"].mean()}
    )
    assert run.steps == len(batch.steps) and len(given) == 2 * 2
    normalised = (advantages - advantages.mean()) / advantages.std()
    used = np.concatenate([part for _, part in given])
    assert np.sort(used) == pytest.approx(np.sort(normalised[batch.steps["log_prob"] < -1e-3]))
    rows = np.split(batch.rows, np.cumsum(batch.steps["rows"]))
    for part, own in given:
        (head,), (first,) = set(part.steps["head"]), np.flatnonzero(batch.steps == part.steps[0])
        assert own[0] == pytest.approx(normalised[first])
        mean, gain, context_mean, context_gain = run._scalings[head]
        assert part.rows[: len(rows[first])] == pytest.approx((rows[first] - mean) * gain)
        assert part.samples[0] == pytest.approx((batch.samples[first] - mean) * gain)
        context = batch.state[first, :-FEATURES]
        assert part.state[0] == pytest.approx((context - context_mean) * context_gain)


def test_the_actor_starts_as_priority_with_its_usual_lead():
    run = ActorCritic([Config.of(LITTLE | {"orders": 60})], Training())
    run._collector.scorer.load(run.heads())
    steps = np.concatenate([run._collector.episode(run._envs[0], n).steps for n in range(4)])
    leads = steps["lead"][np.isfinite(steps["lead"]) & (steps["lead"] > 0)]
    assert np.median(leads) == pytest.approx(USUAL.usual_lead, rel=0.4)


def test_features_are_scaled_by_kind_of_decision_on_every_env_of_a_mix():
    tiny = LITTLE | {"orders": 3, "order_rule": "policy", "shortlist": 2, "order_capacity": 1}
    configs = [Config.of(tiny | {"robots": 1 + number}) for number in range(18)]
    seen = [o for o, _ in demonstrations(configs, make_policy("nearest"), 18, 7)]
    assert {len(observation["robots"]) for observation in seen} == set(range(1, 19))
    for kind, scaling in zip((0, 1), measure_scaling(configs, 7), strict=True):
        own = [o for o in seen if o["context"][ContextFeature.ORDER_DECISION] == kind]
        rows = [o["tasks"][o["action_mask"][:-1] > 0] for o in own]
        rows = np.vstack([table[:: 1 + len(table) // 8] for table in rows])
        assert np.array(scaling[:2]) == pytest.approx(mean_and_gain(rows))
        contexts = np.array([o["context"] for o in own])
        assert np.array(scaling[2:]) == pytest.approx(mean_and_gain(contexts))


def test_kept_heads_stay_as_they_start(monkeypatch):
    monkeypatch.setattr(actor_critic, "BATCH_STEPS", 2048)
    config = Config.of(LITTLE | {"order_rule": "policy", "pod_rule": "policy"})
    run = ActorCritic([config], Training(), USUAL._replace(kept_heads=(1,)))
    before = [head["direct_weights"].copy() for head in run.heads()]
    run.update(0)
    stayed = [
        np.array_equal(a, b["direct_weights"]) for a, b in zip(before, run.heads(), strict=True)
    ]
    assert stayed == [False, True]


@pytest.mark.parametrize(
    ("orders", "extras", "episodes"),
    [((10, 700), True, 5), ((10, 700), False, 16), ((9, 99), True, 16)],
)
def test_long_episodes_with_extras_are_fewer_in_measuring_the_features(
    orders, extras, episodes, monkeypatch
):
    asked, configs = [], [Config.of(LITTLE | {"orders": n, "extras": extras}) for n in orders]

    def one_episode(configs, policy, count, seed):
        asked.append(count)
        return demonstrations(configs, policy, 1, seed)

    monkeypatch.setattr("rmfs_gym.agents.training.scaling.demonstrations", one_episode)
    (scaling,) = measure_scaling(configs, 0)
    assert (asked, len(scaling.row_mean)) == ([episodes], 38 if extras else 26)
