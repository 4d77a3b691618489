import io
from itertools import combinations
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import worked_schedule
from helpers import SMALL, play, random_legal
from PIL import Image, ImageColor

from rmfs_gym import Floor, InputError, generate_instance, save_schedule
from rmfs_gym.env.export.snapshot import snapshot_of
from rmfs_gym.pictures import floor_charts, frames, notebook, palette, schedule_charts
from rmfs_gym.pictures.animation import snapshots
from rmfs_gym.pictures.story import Story


def pixels(frame, colour):
    """Between the figures above the floor and the legend below it."""
    is_wall = (frame == ImageColor.getrgb(palette.WALL)).all(axis=2)
    floor = frame[frames.HEADER : np.flatnonzero(is_wall.sum(axis=1) > 50)[-1] + 1]
    return (floor == ImageColor.getrgb(colour)).all(axis=2).sum()


def worked_at(*times):
    return list(snapshots(Story(worked_schedule.with_decisions()), np.array(times)))


def test_frames_show_the_state_and_leave_the_episode_alone(env_id):
    few = SMALL | {"orders": 5}
    env, plain = (gym.make(env_id, render_mode=mode, **few) for mode in ("rgb_array", None))
    env.reset(seed=0)
    plain.reset(seed=0)
    film, terminated = [env.render()], False
    while not terminated:
        _, reward, terminated, _, _ = env.step(0)
        assert reward == plain.step(0)[1]
        film.append(env.render())
    assert {(frame.shape, frame.dtype) for frame in film} == {(film[0].shape, np.dtype(np.uint8))}
    for colour in (palette.LOADED, palette.REQUESTED):
        assert max(pixels(frame, colour) for frame in film) > 0 == pixels(film[-1], colour)
    assert pixels(film[0], palette.EMPTY) > 0
    assert (pixels(film[0], palette.ARROW) > 0) == (env.schedule()["lanes"] == "unidirectional")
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
    first, last = snapshots(Story(schedule), np.array([0, 1e6]))
    assert (first.cost, first.lines_picked) == (0, 0)
    assert (last.cost, last.lines_picked) == (pytest.approx(result.cost), result.lines)


def test_snapshots_of_the_worked_schedule():
    start, carrying, failed, charging, end = worked_at(0, 4.5, 25, 61, 65)
    assert (start.asked, carrying.asked, failed.asked) == (1, None, 0)
    assert carrying.targets == [(2, 3), (4, 3)] and carrying.pod_cells == [None, None]
    assert (failed.broken, failed.pod_cells, failed.targets[0]) == ([0], [(2, 1), None], None)
    assert (charging.charging, charging.batteries) == ([1], pytest.approx([1 - 13.75 / 20, 0.6]))
    assert (start.stock_level, failed.stock_level, end.stock_level) == (7 / 16, 9 / 16, 6 / 16)
    # By 25 s: wages and robots, 11 cells, 21 + 23 s of waiting and 6 s late.
    assert failed.cost == pytest.approx(0.75 + 0.11 + 0.88 + 0.6)
    assert end.cost == pytest.approx(4.02)


@pytest.mark.parametrize(
    ("change", "cell", "colour"),
    [
        ({"pod_cells": [(2, 1), (3, 1)]}, (2, 1), palette.POD),
        ({"pod_cells": [(2, 1), (3, 1)]}, (1, 1), palette.LANE),
        ({"pod_cells": [(2, 1), (3, 1)], "requested_pods": [0]}, (2, 1), palette.REQUESTED),
        ({"targets": [(4, 0)]}, (2, 0), palette.EMPTY_LINK),
        ({"asked": 0}, (0, 0), palette.INK),
        ({"broken": [0]}, (0, 0), palette.INK),
        ({"batteries": [0.5], "charging": [0]}, (0, -0.5), palette.CHARGE),
    ],
)
def test_frame_marks(change, cell, colour):
    painter = frames.Painter(Floor(worked_schedule.FLOOR), one_way=False)
    plain = frames.Snapshot(0, 0, [(0, 0, -1)], [], 0, 1)
    before, after = (
        (np.array(painter.paint(snapshot).crop(painter.box(*cell))) == ImageColor.getrgb(colour))
        .all(axis=2)
        .sum()
        for snapshot in (plain, plain._replace(**change))
    )
    assert after > before + 10


def test_gantt_bars_are_those_worked_on_paper():
    figure = schedule_charts.plot_gantt(worked_schedule.finished())
    bars = {
        bars.get_label(): {
            (round(box.y0 + box.height / 2), round(60 * box.x0), round(60 * box.x1))
            for box in (path.get_extents() for path in bars.get_paths())
        }
        for bars in figure.axes[0].collections
    }
    picker, replenisher, first, second = range(4)
    assert {(picker, 10, 21), (first, 10, 18)} < bars["picking"]
    assert bars["replenishing"] == {(replenisher, 13, 18), (second, 13, 18)}
    assert (bars["broken"], bars["charging"]) == ({(first, 22, 27)}, {(second, 57, 65)})
    assert bars["driving empty"] == {(second, 53, 57)}
    assert figure.get_suptitle() == "on paper on 2 orders, 1 station, 2 robots, seed 0: €4.02"


def test_gantt_marks_when_each_picker_is_off_shift():
    env = gym.make("RMFS-v0", shifts=[[(0, 20), (50, 9000)], [(10, 40)]], **SMALL)
    schedule = play(env, "nearest")[1]
    figure = schedule_charts.plot_gantt(schedule)
    bars = next(each for each in figure.axes[0].collections if each.get_label() == "off shift")
    boxes = [path.get_extents() for path in bars.get_paths()]
    end = round(max(robot["track"][-1][0] for robot in schedule["robots"]))
    found = [
        (round(box.y0 + box.height / 2), round(60 * box.x0), round(60 * box.x1)) for box in boxes
    ]
    assert found == [(0, 20, 50), (1, 0, 10), (1, 40, end)]


def test_charts_hold_the_numbers_worked_on_paper():
    schedule = worked_schedule.finished()
    level, _, short = schedule_charts.plot_stock(schedule).axes
    assert list(16 * level.lines[0].get_ydata()) == [7, 5, 9, 7, 6, 6]
    assert (short.lines[0].get_xydata() * [60, 1]).round().tolist() == [
        [0, 0],
        [2, 1],
        [18, 0],
        [65, 0],
    ]
    assert min(
        schedule_charts.plot_batteries(schedule).axes[0].lines[1].get_ydata()
    ) == pytest.approx(0.2)
    traffic = floor_charts.plot_heatmap(schedule).axes[0].images[1].get_array()
    assert (traffic.sum(), traffic[3, 2]) == (24, 3)
    start, end = (
        axes.images[1].get_array()[1].tolist()
        for axes in floor_charts.plot_drift(schedule).axes[:2]
    )
    assert (start[1:4], end[1:4]) == ([2, None, 1], [None, 2, 1])


def test_show_draws_all_that_applies_to_an_unfinished_schedule(cli):
    save_schedule(worked_schedule.unfinished() | {"policy": "$\\frac{ 中"}, "s.json")
    code, out, _ = cli("show s.json --frames 3")
    charts = [f"s-{name}.png" for name in ("gantt", "heatmap", "stock", "drift", "batteries")]
    assert (code, out.split()) == (0, ["s.gif", *charts])
    assert all(Path(name).stat().st_size > 5000 for name in out.split())


@pytest.mark.parametrize(
    ("plot", "keyword"),
    [(schedule_charts.plot_stock, "bundle_size"), (schedule_charts.plot_batteries, "battery_time")],
)
def test_chart_of_an_option_that_is_off_is_refused(plot, keyword):
    schedule = worked_schedule.finished()
    schedule["instance"][keyword] = None
    with pytest.raises(InputError, match=keyword):
        plot(schedule)


def test_notebook_pictures():
    instance = generate_instance(seed=0, **SMALL)
    chart = floor_charts.plot_heatmap(worked_schedule.finished())
    pictures = (
        notebook.floor_png(instance.floor),
        notebook.instance_png(instance),
        chart._repr_png_(),
    )
    floor, with_robots, _ = (np.array(Image.open(io.BytesIO(png))) for png in pictures)
    assert (
        pixels(floor, palette.POD)
        > 0
        == pixels(floor, palette.EMPTY)
        < pixels(with_robots, palette.EMPTY)
    )


# Linear RGB as seen without red and without green cones (Vienot, Brettel and Mollon, 1999).
DICHROMATS = (
    [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
)


@pytest.mark.parametrize("eye", DICHROMATS)
def test_colour_blind_readers_tell_the_bars_apart(eye):
    colours = np.array([ImageColor.getrgb(colour) for colour, _ in schedule_charts.BARS.values()])
    seen = ((colours / 255) ** 2.2 @ np.transpose(eye)).clip(0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 0.2


def test_snapshots_from_the_file_agree_with_the_simulators_own():
    upkeep = {"battery_time": 200, "charge_time": 60, "failure_interval": 300, "repair_time": 30}
    env = gym.make("RMFS-Operations-v0", **SMALL | upkeep, storage_rule="random").unwrapped
    observation, generator, live, terminated = (
        env.reset(seed=0)[0],
        np.random.default_rng(0),
        [],
        False,
    )
    while not terminated:
        observation, _, terminated, _, _ = env.step(random_legal(observation, generator))
        live.append(snapshot_of(env._replay()))
    times = np.array([snapshot.time for snapshot in live])
    for ours, theirs in zip(snapshots(Story(env.schedule()), times), live, strict=True):
        assert np.allclose(ours.robots, theirs.robots)
        for name in ("pod_cells", "broken", "lines_picked", "lines"):
            assert getattr(ours, name) == getattr(theirs, name)
    assert ours.cost == pytest.approx(theirs.cost)
    assert ours.batteries == pytest.approx(theirs.batteries)
    assert any(snapshot.broken for snapshot in live) and ours.pod_cells != live[0].pod_cells


@pytest.mark.parametrize(
    ("keywords", "one_way", "size"),
    [({}, True, 0), ({"lanes": "bidirectional", "robot_size": 1.2, "cell_size": 2}, False, 0.6)],
)
def test_a_frame_is_drawn_with_the_env_s_lanes_and_the_robots_size(
    keywords, one_way, size, monkeypatch
):
    drawn = []
    monkeypatch.setattr(
        "rmfs_gym.pictures.screen.Screen.draw", lambda _, *a, **k: drawn.append((a, k))
    )
    env = gym.make("RMFS-v0", render_mode="rgb_array", **SMALL, **keywords).unwrapped
    env.reset(seed=4)
    env.render()
    (((floor, is_one_way, _, title), named),) = drawn
    assert (floor, is_one_way, named) == (env.view.floor, one_way, {"robot_size": size})
    assert title.endswith("seed 4")
