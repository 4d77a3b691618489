"""Which stored episodes will do for a job, and how many are played again to trust the others."""

import dataclasses
import inspect
import json

import pytest
from helpers import SMALL

from rmfs_gym import InputError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.running import store
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.evaluation.running.jobs import Job, run_job
from rmfs_gym.evaluation.running.store import ResultStore


def job(seed=0, name="fifo", keywords=SMALL, **options):
    return Job(Contestant.of(name, name), EnvFactory.of("RMFS-v0", keywords), seed, **options)


def stored(folder, jobs, **changes):
    """Each change is a function of the seed."""
    own = ResultStore(folder)
    for each in jobs:
        outcome = run_job(each)
        figures = {name: change(each.seed) for name, change in changes.items()}
        own.put(each, outcome._replace(result=dataclasses.replace(outcome.result, **figures)))
    return ResultStore(folder)


@pytest.mark.parametrize("option", ["check", "keeps_actions"])
def test_an_episode_does_for_a_job_that_asks_no_more(option, tmp_path):
    for was, asks, will_do in (
        (False, False, 1),
        (False, True, 0),
        (True, False, 1),
        (True, True, 1),
    ):
        folder = stored(tmp_path / f"{was}{asks}", [job(**{option: was})])
        assert len(folder.resume([job(**{option: asks})])) == will_do


def test_an_episode_does_not_do_for_another_seed_policy_env_or_missing_figure(tmp_path):
    folder = stored(tmp_path, [job()], throughput=lambda _: None)
    others = [job(1), job(name="nearest"), job(name="fifo+allow_wait=false"), job(warm_up=5)]
    others += [job(keywords=SMALL | {"robots": 5}), job(figure="throughput")]
    assert list(folder.resume([*others, job(figure="makespan")])) == [len(others)]


@pytest.mark.parametrize(
    ("seconds", "replayed"), [(0.001, [19, 16, 13, 10, 7, 4, 1]), (0.1, [19, 16]), (2, [19])]
)
def test_the_quickest_episodes_are_played_again_for_a_second(
    seconds, replayed, tmp_path, monkeypatch
):
    first, seeds = job(), []
    jobs = [first._replace(seed=seed, check=True) for seed in range(20)]
    folder = stored(tmp_path, jobs, run_time=lambda seed: seconds * (20 - seed))
    monkeypatch.setattr(store, "run_job", lambda j: seeds.append((j.seed, j.check)) or run_job(j))
    assert len(folder.resume(jobs)) == 20 and seeds == [(seed, False) for seed in replayed]


def test_a_resumed_batch_goes_on_and_a_changed_one_is_played_again(tmp_path, caplog):
    first = job()
    jobs = [first._replace(seed=seed) for seed in range(3)]
    folder = stored(tmp_path, jobs[:1])
    folder.resume(jobs)
    folder.put(jobs[1], run_job(jobs[1]))
    stored(tmp_path, jobs[2:], distance=lambda _: run_job(jobs[2]).result.distance * (1 + 1e-7))
    batches = {
        d["seed"]: d["batch"] for d in (json.loads(p.read_text()) for p in tmp_path.iterdir())
    }
    assert batches[0] == batches[1] != batches[2]
    assert list(ResultStore(tmp_path).resume(jobs)) == [0, 1] and "its 1 stored" in caplog.text


def test_a_search_by_the_clock_is_trusted_and_a_damaged_file_is_named(tmp_path):
    searching = job(name="memetic+time_limit=0")
    assert stored(tmp_path, [searching], cost=lambda _: 1.0).resume([searching])[0].result.cost == 1
    (path,) = tmp_path.iterdir()
    path.write_text(path.read_text().replace('"checked"', '"chequed"'))
    with pytest.raises(InputError, match=f"cannot resume from .*{path.name}"):
        ResultStore(tmp_path).resume([searching])


def test_the_source_of_our_own_policy_is_no_part_of_its_key(monkeypatch):
    """Or an upgrade that rewords a comment would have every stored episode played again."""
    contestant = Contestant.of("fifo", "fifo")
    before = contestant.fingerprint()
    monkeypatch.setattr(inspect.getmodule(type(contestant.policy)), "__file__", __file__)
    assert contestant.fingerprint() == before
