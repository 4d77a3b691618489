"""The page of `show --html`, used in headless Chromium as a reader would use it."""

import io
import re
import shutil

import gymnasium as gym
import pytest
import worked_schedule
from helpers import SMALL, play
from PIL import Image, ImageColor

from rmfs_gym import InputError, make_policy, run_episode, save_schedule
from rmfs_gym.evaluation.explanation import explain
from rmfs_gym.pictures import palette
from rmfs_gym.pictures.replay.page import save_replay

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
MARKUP = '</script><img src=x onerror="document.title=1"><!-- $title & ü'
LIVELY = {"orders": 40, "battery_time": 200, "charge_time": 60, "chargers": 1}
LIVELY |= {"failure_interval": 300, "repair_time": 30}
DESCRIBE_ALL = """() => {
  const [{ episode }, box, said] = [replay.panes[0], document.createElement("div"), new Set()];
  for (let time = 0; time < episode.end + 20; time += 20) {
    const inspector = new Inspector(episode, episode.stateAt(time));
    for (const [kind, count] of Object.entries(episode.counts)) {
      for (let index = 0; index < count; index++) {
        fill(box, inspector.describe({ kind, index }));
        said.add(box.textContent + inspector.points({ kind, index }));
      }
    }
  }
  return [...said].join(" ");
}"""
DESCRIBE_DECISIONS = """() => replay.active.episode.decisions.slice(0, 200).map(({ index }) => {
  replay.showDecision(replay.active, index);
  return replay.active.part(".decision").textContent;
}).join(" ")"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("no chromium is on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        yield browser.new_context(viewport={"width": 1200, "height": 800}, offline=True)
        browser.close()


@pytest.fixture
def open_page(browser, tmp_path):
    """No page may log an error or ask for anything but itself."""
    page, path, problems = browser.new_page(), tmp_path / "replay.html", []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request))

    def open_page(schedule, other=None):
        save_replay(schedule, path, other)
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert problems == []


def scrub(page, time):
    page.fill("#time", str(time))


def find(page, kind, name):
    page.select_option("#find-kind", kind)
    page.fill("#find-name", str(name))
    page.press("#find-name", "Enter")
    return page.inner_text(".inspector")


def spot(page, x, y):
    """The pixel of a cell of the worked floor, whose 6 by 4 cells of 64 pixels are centred."""
    box = page.locator(".pane canvas").first.bounding_box()
    return box["x"] + box["width"] / 2 + 64 * (x - 2.5), box["y"] + box["height"] / 2 + 64 * (
        y - 1.5
    )


def has_colour(page, x, y, colour, offset=0):
    left, top = spot(page, x, y)
    picture = page.screenshot(clip={"x": left + offset - 2, "y": top - 2, "width": 4, "height": 4})
    found = Image.open(io.BytesIO(picture)).convert("RGB").getcolors()
    return ImageColor.getrgb(colour) in [rgb for _, rgb in found]


def test_it_says_what_each_thing_does_and_waits_for(open_page):
    page = open_page(worked_schedule.finished())
    for time, kind, name, expected in [
        (0.5, "robot", 0, "Lifts pod 0"),
        (2, "robot", 0, "Turns, on its way to station 0"),
        (15, "robot", 0, "picking 2 units of SKU 0 from pod 0 for order 0"),
        (15, "robot", 1, "putting 4 units of SKU 0 into pod 1"),
        (19, "robot", 0, "Drives to store its pod in (2, 1)"),
        (25, "robot", 0, "Waits for its repair, until 0:00:27"),
        (61, "robot", 1, "Battery: 60%"),
        (61, "robot", 0, "No further task"),
        (25, "pod", 0, "stands in (2, 1)"),
        (25, "pod", 1, "SKUs: 1 (4 units), 0 (4 units)"),
        (25, "station", 0, "Waits for pod 1, which is on robot 1, bound for station 0"),
        (15, "station", "R0", "Putting 4 units"),
        (1, "order", 1, "Waits for room in the backlog, until 0:00:02"),
        (10, "order", 1, "Waits for stock, until 0:00:18"),
        (30, "order", 0, "0:00:06 late"),
        (40, "order", 1, "being picked from pod 1"),
    ]:
        scrub(page, time)
        assert expected in find(page, kind, name)
    scrub(page, 65)
    assert page.inner_text(".status") == "So far: €4.02, 2 of 2 lines picked, stock 38%"


def test_clicks_select_what_is_drawn_there(open_page):
    page = open_page(worked_schedule.finished())
    scrub(page, 15)
    assert has_colour(page, 2, 3, palette.LOADED, offset=20)
    for expected in ("Robot 0", "Pod 0", "Station 0", "Robot 0"):
        page.mouse.click(*spot(page, 2, 3))
        assert page.inner_text(".inspector h3") == expected
    page.click(".orders [data-kind=order]")
    assert page.inner_text(".inspector h3") == "Order 0"
    scrub(page, 65)
    assert has_colour(page, 3, 1, palette.POD) and has_colour(page, 1, 1, palette.PAPER)

    # Zoomed about pod 1, it stays under the pointer. Dragged, it follows.
    x, y = spot(page, 3, 1)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -240)
    page.mouse.down()
    page.mouse.move(x - 200, y, steps=2)
    page.mouse.up()
    page.mouse.click(x - 200 - 60, y)
    assert page.inner_text(".inspector h3") == "Pod 1"


def test_keyboard_alone_steps_through_each_decision(open_page):
    page = open_page(worked_schedule.with_decisions())
    for key, expected, taken in [
        ("n", "robot 0 was asked which task", "0 ✓ pick 0 (1, 1) 0 1"),
        ("n", "robot 1 was asked which task", "1 ✓ replenish 1 (3, 1) R0"),
        ("n", "station 0 was asked which order", "0 ✓ order 1 0 1"),
        ("n", "robot 0 was asked where", "1 ✓ place (2, 1)"),
        ("n", "It waited", ""),
        ("b", "Decision 4 of 5", "1 ✓ place (2, 1)"),
    ]:
        page.keyboard.press(key)
        assert expected in page.inner_text(".decision")
        assert " ".join(page.locator(".taken").all_inner_texts()).split() == taken.split()
    assert has_colour(page, 2, 1, palette.INK) and has_colour(page, 2, 3, palette.INK, offset=34.5)
    for key in ("f", "p", "Tab", "1", "Enter", "ArrowRight"):
        page.keyboard.press(key)
    assert page.inner_text(".inspector h3") == "Pod 1"
    assert page.inner_text("#clock") == "0:00:23 of 0:01:05"
    for key, colour in (
        ("+", palette.PAPER),
        ("0", palette.WALL),
        ("Shift+ArrowDown", palette.PAPER),
    ):
        page.keyboard.press(key)
        assert has_colour(page, 5.2, 2.6, colour)


def test_it_plays_pauses_and_stops_at_the_cut(open_page):
    page = open_page(worked_schedule.unfinished())
    assert "Unfinished, at 0:00:31" in page.inner_text(".result")
    page.select_option("#speed", "1")
    page.click("#play")
    page.locator("#clock", has_not_text="0:00:00 of").wait_for()
    page.keyboard.press("Space")
    paused = page.input_value("#time")
    page.wait_for_timeout(100)
    assert page.input_value("#time") == paused and page.inner_text("#play") == "Play"
    page.select_option("#speed", "100")
    page.click("#play")
    page.locator("#clock", has_text="0:00:31 of").wait_for()
    assert page.inner_text("#play") == "Play"
    assert "open" in find(page, "order", 1)


def test_names_stay_text(open_page):
    schedule = worked_schedule.with_decisions() | {"policy": MARKUP}
    schedule["instance"] |= {"order_names": [MARKUP, "7"], "sku_names": [MARKUP, "__proto__"]}
    page = open_page(schedule)
    scrub(page, 15)
    assert find(page, "order", MARKUP).count(MARKUP) == 2
    assert "Order 7" in find(page, "order", 7)
    assert page.inner_text("h2") == MARKUP and page.title().startswith(MARKUP)
    assert page.locator("img").count() == 0


def test_two_policies_share_the_clock_and_the_selection(open_page):
    env = gym.make("RMFS-Bidirectional-v0", **SMALL)
    results, schedules = zip(*(play(env, policy) for policy in ("fifo", "regret")), strict=True)
    page = open_page(*schedules)
    page.keyboard.press("End")
    for pane, result in zip(page.locator(".status").all_inner_texts(), results, strict=True):
        assert f"€{result.cost:.2f}, {result.lines} of {result.lines} lines" in pane
    find(page, "robot", 2)
    assert page.locator(".inspector h3").all_inner_texts() == ["Robot 2", "Robot 2"]
    left, right = (pane.bounding_box() for pane in page.locator(".pane > canvas").all())
    assert left["y"] == right["y"] and left["x"] + left["width"] <= right["x"]


def test_command_writes_the_page_and_refuses_two_instances(cli, tmp_path):
    schedule = worked_schedule.finished()
    save_schedule(schedule, "a.json")
    assert cli("show a.json a.json --html a.html")[:2] == (0, "a.html\n")
    assert "--html" in cli("show a.json a.json")[2]
    schedule["instance"]["orders"][0]["skus"] = [1]
    with pytest.raises(InputError, match="not of one instance, since their orders differ"):
        save_replay("a.json", tmp_path / "b.html", schedule)


def test_everything_in_a_truncated_operations_episode_is_explained(open_page):
    env = gym.make("RMFS-Operations-v0", max_episode_steps=60, **SMALL | LIVELY)
    run_episode(env, make_policy("random"), seed=0)
    page = open_page(env.unwrapped.schedule(decisions=True))
    said = page.evaluate(DESCRIBE_ALL)
    assert not re.search("undefined|NaN|null|Infinity|object|false", said)
    for words in ("Queues at", "Charges until", "Broken", "Waits for a charger", "comes for it"):
        assert words in said
    page.keyboard.press("End")
    assert "Decision 60 of 60" in page.inner_text(".decision")


def test_it_says_what_speaks_for_a_row_and_where_priority_parts(open_page):
    schedule = worked_schedule.with_decisions()
    first, second, third, fourth, fifth = schedule["decisions"]
    features = {"AGE": [0.5, 0.25], "SAVING": [0.1, 0.7]}
    first |= {"features": features, "probabilities": [0.8, 0.15, 0.05], "priority": "wait"}
    second |= {"illegal_action": 0, "priority": 1}
    third["priority"], fourth["priority"], fifth["priority"] = 0, 0, "wait"
    page = open_page(schedule)
    assert page.inner_text("#parting-count") == "Parts from priority at 2 decisions"
    page.keyboard.press("d")
    said = page.inner_text(".decision")
    assert "would have waited" in said and "Row 0 has the highest AGE, lowest SAVING." in said
    rows = [" ".join(text.split()) for text in page.locator(".decision tr").all_inner_texts()]
    assert rows[1:] == [
        "0 ✓ 80% pick 0 (1, 1) 0 1 0.500 0.100",
        "1 15% replenish 1 (3, 1) R0 0.250 0.700",
        "wait P 5%",
    ]
    for key, expected in [
        ("d", "would have taken row 0"),
        ("d", "Decision 4 of 5"),
        ("Shift+D", "Decision 1 of 5"),
        ("n", "It chose row 0, which was illegal. The env took row 1 instead"),
    ]:
        page.keyboard.press(key)
        assert expected in page.inner_text(".decision")
    page.click(".latest button")
    assert page.inner_text(".inspector h3") == "Order 0"
    assert f"Due at {page.inner_text('#clock').split()[0]}" in page.inner_text(".inspector")
    assert page.locator(".timeline").is_hidden()


def test_a_long_table_begins_with_the_rows_that_matter(open_page):
    env = gym.make("RMFS-v0", max_episode_steps=2)
    run_episode(env, "fifo", seed=0)
    schedule = explain(env)
    first = schedule["decisions"][0]
    rows = len(first["choices"])
    assert rows > 12 and all(choice["legal"] for choice in first["choices"])
    first |= {"taken": 7, "priority": 3, "scores": [*range(rows), None]}
    # The row taken is alone in AGE, and like nearly all others in LINES.
    first["features"] = {
        "AGE": [int(row == 7) for row in range(rows)],
        "LINES": [1] + [0] * (rows - 1),
    }
    page = open_page(schedule)
    page.keyboard.press("n")
    shown = page.locator(".decision tr td:first-child").all_inner_texts()
    assert shown[:4] == ["7 ✓", "3 P", str(rows - 1), str(rows - 2)]
    assert "Row 7 has the highest AGE." in page.inner_text(".decision")


def test_it_jumps_to_where_two_policies_part(open_page):
    one, other = worked_schedule.with_decisions(), worked_schedule.with_decisions()
    other["decisions"][3]["taken"] = 0
    del other["decisions"][0]
    page = open_page(one, other)
    assert page.inner_text("#parting-count") == "The two part at 1 decision"
    page.click("#parting-next")
    assert page.locator(".decision h3").all_inner_texts() == ["Decision 4 of 5", "Decision 3 of 4"]


def test_a_day_has_a_timeline(open_page):
    day = {"order_rate": [(300, 60), (300, 600)], "shifts": [[(0, 900)], [(0, 200), (500, 900)]]}
    env = gym.make("RMFS-v0", idle_rule="policy", robot_size=0.9, **SMALL | LIVELY | day)
    run_episode(env, make_policy("random"), seed=0)
    schedule = explain(env)
    page = open_page(schedule)
    strip = page.locator(".timeline canvas").first
    box = strip.bounding_box()
    strip.click(position={"x": box["width"] * 100 / schedule["time"], "y": 5})
    assert float(page.input_value("#time")) == pytest.approx(100, abs=schedule["time"] / 300)
    assert page.locator(".timeline output").all_inner_texts()[1] == "2 pickers"
    orders = list(zip(schedule["instance"]["orders"], schedule["orders"], strict=True))
    closes = max([200] + [o["end"] for _, o in orders if o["station"] == 1 and o["start"] < 200])
    scrub(page, round((closes + 500) / 2))
    assert page.locator(".timeline output").all_inner_texts()[1] == "1 picker"
    assert "Closed until 0:08:20" in find(page, "station", 1)
    scrub(page, 600)
    waiting = sum(wanted["release"] <= 600 < order["start"] for wanted, order in orders)
    backlog = int(page.locator(".timeline output").all_inner_texts()[2].split()[0])
    assert waiting > 5 and backlog == pytest.approx(waiting, abs=1)
    assert not re.search("undefined|NaN|null|Infinity|object", page.evaluate(DESCRIBE_DECISIONS))
