"""`rmfs-gym record` writes what Minari reads."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, SMALL_FLAGS

minari = pytest.importorskip("minari")


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    return tmp_path / "datasets"


def assert_replays(dataset):
    """The env that Minari makes gives the stored episodes again, from their seeds and actions."""
    env = dataset.recover_environment()
    assert env.observation_space == dataset.observation_space
    metadata = dataset.storage.get_episode_metadata(dataset.episode_indices)
    for episode, about in zip(dataset, metadata, strict=True):
        seen = [env.reset(seed=about["seed"])[0]]
        for step, action in enumerate(episode.actions):
            observation, *outcome, info = env.step(action)
            seen.append(observation)
            stored = episode.rewards, episode.terminations, episode.truncations
            assert outcome == [column[step] for column in stored]
            assert info["elapsed"] == episode.infos["elapsed"][step + 1]
        assert any(outcome[1:]) and episode.rewards.sum() == pytest.approx(-about["cost"])
        for name, column in episode.observations.items():
            assert np.array_equal(column, [observation[name] for observation in seen])


@pytest.mark.parametrize(
    "flags",
    [
        "--policy nearest",
        "--policy integrated",
        "--env RMFS-Operations-v0 --observation entities --max-episode-steps 7",
    ],
)
def test_recorded_episodes_replay(cli, flags):
    code, out, _ = cli(
        f"record --dataset rmfs/small-v0 --episodes 2 --seed 5 {flags} {SMALL_FLAGS}"
    )
    assert code == 0 and "seeds 5 to 6" in " ".join(out.split())
    dataset = minari.load_dataset("rmfs/small-v0")
    assert dataset.total_episodes == 2 and list(minari.list_local_datasets()) == ["rmfs/small-v0"]
    assert_replays(dataset)


def test_the_env_is_recovered_from_any_folder(cli, datasets, monkeypatch):
    shutil.copy(ROOT / "examples/data/floor.txt", ".")
    assert cli("record --dataset drawn-v1 --episodes 1 --orders 5 --floor-file floor.txt")[0] == 0
    monkeypatch.chdir(datasets)
    assert_replays(minari.load_dataset("drawn-v1"))


def test_a_data_set_is_never_overwritten(cli):
    command = f"record --dataset rmfs/small-v0 {SMALL_FLAGS} --episodes"
    assert cli(f"{command} 1")[0] == 0
    code, _, error = cli(f"{command} 2")
    assert code == 2 and "exists already" in error
    assert minari.load_dataset("rmfs/small-v0").total_episodes == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--dataset no-version", "rmfs/name-v0"),
        ("--dataset ../outside-v0", "rmfs/name-v0"),
        ("--dataset ok-v0 --episodes 0", "episodes"),
        ("--dataset ok-v0 --policy tiring:policy", "an action is"),
    ],
)
def test_a_failed_recording_leaves_nothing(cli, tmp_path, datasets, flags, cause):
    tiring = "steps = iter([0] * 60)\ndef policy(observation):\n    return next(steps, -1)\n"
    (tmp_path / "tiring.py").write_text(tiring)
    code, _, error = cli(f"record {flags} {SMALL_FLAGS}")
    assert code == 2 and cause in error
    assert not list(datasets.glob("*"))
