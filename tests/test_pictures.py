import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play
from PIL import ImageColor

from rmfs_gym.pictures import frames
from rmfs_gym.pictures.animation import snapshots
from rmfs_gym.schedule.parse import parse_schedule


def pixels(frame, colour):
    return (frame[frames.HEADER :] == ImageColor.getrgb(colour)).all(axis=2).sum()


def test_frames_show_the_state_and_leave_the_episode_alone(env_id):
    env, plain = (gym.make(env_id, render_mode=mode, **SMALL) for mode in ("rgb_array", None))
    env.reset(seed=0)
    plain.reset(seed=0)
    film, terminated = [env.render()], False
    while not terminated:
        _, reward, terminated, _, _ = env.step(0)
        assert reward == plain.step(0)[1]
        film.append(env.render())
    assert {(frame.shape, frame.dtype) for frame in film} == {(film[0].shape, np.dtype(np.uint8))}
    for colour in (frames.LOADED, frames.REQUESTED):
        assert max(pixels(frame, colour) for frame in film) > 0 == pixels(film[-1], colour)
    assert pixels(film[0], frames.EMPTY) > 0
    assert (pixels(film[0], frames.ARROW) > 0) == ("Bidirectional" not in env_id)
    assert env.schedule() == plain.schedule()


def test_window_shows_the_same_frame():
    pygame = pytest.importorskip("pygame")
    window, array = (gym.make("RMFS-v0", render_mode=m, **SMALL) for m in ("human", "rgb_array"))
    window.reset(seed=0)
    array.reset(seed=0)
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    window.close()
    assert np.array_equal(shown, array.render())


def test_animation_runs_from_no_cost_to_the_whole():
    result, schedule = play(gym.make("RMFS-v0", **SMALL))
    first, last = snapshots(parse_schedule(schedule), np.array([0, 1e6]))
    assert (first.cost, first.lines_picked) == (0, 0)
    assert (last.cost, last.lines_picked) == (pytest.approx(result.cost), result.lines)
