"""The beam and the sampler, on made-up warehouses whose costs are known."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from rmfs_gym.agents.search import beam, sampling
from rmfs_gym.agents.search.walk import STEP
from rmfs_gym.sim.instances.random import RANDOM

LINES = 40


class Walker:
    """Each step picks a line. The base takes action 0, for a cost of 1 and with a lead of 2.

    One that strays takes a new number as its action, and that costs what `price` says.
    """

    def __init__(self, price, robots=4, stock=10, lines=LINES):
        self.price, self.numbers, self.walks, self.futures = price, itertools.count(1), [], []
        self.guide, self.lines = SimpleNamespace(random=np.zeros(1, RANDOM)[0]), lines
        self.robots, self.stock, self.actions, self.future = robots, stock, [], None

    @property
    def sim(self):
        manager = SimpleNamespace(lines_picked=len(self.actions))
        sizes = {"robots": [0] * self.robots, "stock": range(self.stock)}
        return SimpleNamespace(manager=manager, future=SimpleNamespace(lines=self.lines), **sizes)

    def twin(self):
        twin = object.__new__(Walker)
        twin.become(self)
        return twin

    def become(self, other):
        vars(self).update(vars(other), actions=list(other.actions))

    def redraw(self, seed):
        self.future = seed

    def take(self, action):
        self.futures.append(self.future)
        self.actions.append(int(action))

    def estimate(self):
        return self.lines + sum(self.price(action) - 1 for action in self.actions if action)

    def walk(self, lines, temperature=0.0):
        count = max(min(lines + 1, self.lines) - len(self.actions), 0)
        self.walks.append((len(self.actions), count, temperature))
        actions = [next(self.numbers) if temperature else 0 for _ in range(count)]
        self.actions += actions
        return np.array([(action, 2) for action in actions], STEP)


def test_beams_widen_as_far_as_the_stock_fits_in_memory():
    for stock, last in ((31_250, 256), (80_000, 100), (10**8, 4)):
        widths = list(itertools.islice(beam._widths(stock), 6))
        assert widths == [min(width, last) for width in (4, 16, 64, 256, 256, 256)]


@pytest.mark.parametrize(("budget", "widths"), [(4, []), (5, [4]), (20, [4]), (21, [4, 16])])
def test_a_beam_runs_only_if_the_budget_holds_all_of_it(budget, widths):
    root = Walker(lambda action: 1 + action / 1000)
    plan = beam.best_plan(root, budget, 0)
    assert (plan.cost, plan.actions.tolist()) == (LINES, [0] * LINES)
    stages = [(0, 1), (1, 12), (13, 12), (25, 12), (37, 3)]
    expected = [(0, LINES, 0)]
    for width in widths:
        for stage in stages:
            # At first one goes by the base, and then a quarter. The others stray by half a lead.
            kept = max(width // 4 * bool(stage[0]), 1)
            expected += [(*stage, 0)] * kept + [(*stage, 1)] * (width - kept)
    assert sorted(root.walks) == sorted(expected)


def test_a_beam_returns_the_actions_of_its_cheapest_copy():
    prices = np.random.default_rng(0).uniform(0, 2, 2000)
    narrow, wide = (beam.best_plan(Walker(prices.__getitem__), budget, 0) for budget in (5, 21))
    for plan in (narrow, wide):
        assert len(plan.actions) == LINES
        assert plan.cost == pytest.approx(sum(prices[a] if a else 1 for a in plan.actions))
    assert wide.cost < narrow.cost < LINES


def sampled(budget, behind, prices=(1, 1, 1, 1, 1), decisions=1, **sizes):
    """The last action, and the root, whose choices are 0, 1, 2 and so on."""
    root = Walker(prices.__getitem__, lines=1000, **sizes)
    root.choices = lambda: (np.arange(len(behind)), np.array(behind))
    sampler = sampling.Sampler(root, budget, 0)
    return [sampler.action(root) for _ in range(decisions)][-1], root


@pytest.mark.parametrize(("robots", "horizon"), [(2, 8), (10, 15), (100, 48)])
def test_close_actions_meet_the_same_futures_for_a_horizon_that_grows_with_the_fleet(
    robots, horizon
):
    # The first walk takes 201 steps, and each try the horizon and one more.
    _, root = sampled(201 + 7 * 3 * (horizon + 1), [0, 1, 2, 2, 2.1], robots=robots)
    assert root.walks == [(0, 201, 0), *[(1, horizon, 0)] * 21]
    futures = np.reshape(root.futures, (7, 3))
    assert (futures == futures[:, :1]).all() and len(set(futures[:, 0])) == 7


@pytest.mark.parametrize(
    ("budget", "behind", "decisions", "tries"),
    [
        (10_000, [0, 2.1], 1, 0),
        (10_000, [0, 2], 1, 2 * 256),
        (201 + 107, [0, 1], 1, 0),
        (201 + 108, [0, 1], 1, 2 * 6),
        # Six futures take 108 steps. What is left of 3 and then of 4 budgets pays for six each.
        (110, [0, 1], 2, 0),
        (110, [0, 1], 4, 2 * 7 + 2 * 6),
    ],
)
def test_a_sampler_saves_its_steps_until_they_pay_for_six_futures(budget, behind, decisions, tries):
    assert len(sampled(budget, behind, decisions=decisions)[1].futures) == tries


@pytest.mark.parametrize(("saving", "action"), [(0.059, 0), (0.061, 1)])
def test_an_action_must_save_more_than_its_handicap(saving, action):
    """Half a lead behind, with a horizon of 8 and 10 futures: 0.15 * 8 / 10 / 2 lines."""
    assert sampled(201 + 180, [0, 1], prices=(1, 1 - saving))[0] == action


def test_the_stage_that_would_leave_no_line_goes_on_to_the_end(monkeypatch):
    """Pods are still to be stored after the last pick, so no stage may end with that."""
    walk, goals = Walker.walk, []
    monkeypatch.setattr(Walker, "walk", lambda *given: goals.append(given[1]) or walk(*given))
    beam.best_plan(Walker(lambda action: 2, lines=25), 5, 0)
    assert goals == [beam.ALL_LINES, *[0] * 4, *[12] * 4, *[beam.ALL_LINES] * 4]
