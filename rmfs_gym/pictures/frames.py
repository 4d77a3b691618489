"""Draws a floor, and one moment of an episode on it, with Pillow, which needs no screen."""

from collections import Counter
from functools import partial
from itertools import pairwise

from PIL import Image, ImageDraw

from rmfs_gym.pictures import marks
from rmfs_gym.pictures.marks import Box, Mark, font
from rmfs_gym.pictures.palette import INK, PAPER
from rmfs_gym.pictures.story import clock
from rmfs_gym.schedule.snapshot import Snapshot
from rmfs_gym.warehouse.floors.floor import ARROWS, STEPS, Floor

FLOOR_PIXELS, SMALLEST_CELL, LARGEST_CELL = 800, 2, 26
LEAST_WIDTH, MARGIN, HEADER, QUEUE_LABELS, LEGEND_LINE = 592, 12, 56, 26, 20
VIDEO_BLOCK = 16  # encoders want sides that are multiples of this

GROUND: dict[str, Mark] = {
    "#": marks.wall,
    "P": marks.pod,
    "_": marks.empty_place,
    "C": marks.charger,
    "b": marks.buffer,
    "S": marks.pick_station,
    "R": marks.put_station,
}
GROUND_NAMES = {
    "P": "pod",
    "_": "empty place",
    "S": "pick station",
    "b": "queue",
    "R": "replenishment",
    "C": "charger",
}


def _sample_link(draw: ImageDraw.ImageDraw, box: Box) -> None:
    left, top, right, bottom = box
    marks.link(draw, (left - 3, bottom, left + 3, bottom), (right, top, right - 4, top + 4), False)


def _sample_battery(draw: ImageDraw.ImageDraw, box: Box) -> None:
    marks.battery(draw, (box[0], box[1] + 8, box[2], box[3]))


EPISODE_LEGEND: dict[str, Mark] = {
    "requested pod": marks.requested_pod,
    "empty robot": marks.empty_robot,
    "loaded robot": marks.loaded_robot,
    "its target": _sample_link,
    "asked": lambda draw, box: marks.asked(draw, marks.inset(box, 0.2)),
    "battery": _sample_battery,
    "broken": marks.broken,
}


class Painter:
    """`robot_size` counts cells, and is 0 for points."""

    def __init__(
        self, floor: Floor, one_way: bool, with_episode: bool = True, robot_size: float = 0.0
    ) -> None:
        self.floor, self.one_way, self.robot_size, self._title = floor, one_way, robot_size, ""
        self._marks = dict(EPISODE_LEGEND)
        if robot_size:
            self._marks["empty robot"] = partial(marks.empty_square, size=robot_size)
            self._marks["loaded robot"] = partial(marks.loaded_square, size=robot_size)
        fitting = FLOOR_PIXELS // max(floor.width, floor.height)
        self._cell = min(max(fitting, SMALLEST_CELL), LARGEST_CELL)
        width = _whole_blocks(max(floor.width * self._cell + 2 * MARGIN, LEAST_WIDTH))
        self._left = (width - floor.width * self._cell) // 2
        self._top = HEADER if with_episode else HEADER // 2
        self.floor_bottom = self._top + floor.height * self._cell
        self._homes = [floor.xy(cell) for cell in floor.pod_cells]
        symbols = set("".join(floor.rows)) | ({"_"} if with_episode else set())
        self._legend = {name: GROUND[s] for s, name in GROUND_NAMES.items() if s in symbols}
        if with_episode:
            self._legend |= {
                n: m for n, m in self._marks.items() if n != "battery" or "C" in symbols
            }
        self._legend_boxes = self._lay_out_legend(width)
        height = _whole_blocks(max(box[3] for box in self._legend_boxes.values()) + MARGIN // 2)
        self._background = Image.new("RGB", (width, height), PAPER)
        draw = ImageDraw.Draw(self._background)
        self._draw_floor(draw)
        for name in self._legend.keys() - {"broken"}:
            self._draw_legend_entry(draw, name)

    def blank(self, title: str) -> Image.Image:
        """The floor alone."""
        if title != self._title:
            self._title, draw = title, ImageDraw.Draw(self._background)
            draw.rectangle((0, 0, self._background.width, 25), PAPER)
            _write(draw, 6, " ".join(title.split()), 13, self._background.width)
        return self._background.copy()

    def paint(self, snapshot: Snapshot, title: str = "") -> Image.Image:
        image = self.blank(title)
        draw = ImageDraw.Draw(image)
        self._draw_pods(draw, snapshot)
        self._draw_queues(draw, snapshot)
        self.draw_robots(draw, snapshot)
        if len(snapshot.broken):
            self._draw_legend_entry(draw, "broken")
        lines = f"{snapshot.lines_picked:,} of {snapshot.lines:,} lines picked"
        status = [clock(snapshot.time), f"€{snapshot.cost:,.2f}", lines]
        if snapshot.stock_level is not None:
            status.append(f"stock {snapshot.stock_level:.0%}")
        _write(draw, 26, "     ".join(status), 17, image.width)
        return image

    def box(self, x: float, y: float) -> Box:
        left, top = self._left + round(x * self._cell), self._top + round(y * self._cell)
        return left, top, left + self._cell - 1, top + self._cell - 1

    def draw_robots(self, draw: ImageDraw.ImageDraw, snapshot: Snapshot) -> None:
        boxes = [self.box(x, y) for x, y, _ in snapshot.robots]
        loaded = [pod >= 0 for *_, pod in snapshot.robots]
        for box, target, is_loaded in zip(boxes, snapshot.targets, loaded, strict=False):
            if target is not None:
                marks.link(draw, box, self.box(*target), is_loaded)
        for box, is_loaded in zip(boxes, loaded, strict=True):
            self._marks["loaded robot" if is_loaded else "empty robot"](draw, box)
        for robot, share in enumerate(snapshot.batteries):
            marks.battery(draw, boxes[robot], share, robot in snapshot.charging)
        for robot in snapshot.broken:
            marks.broken(draw, boxes[robot])
        if snapshot.asked is not None:
            marks.asked(draw, boxes[snapshot.asked])

    def _draw_floor(self, draw: ImageDraw.ImageDraw) -> None:
        for y, row in enumerate(self.floor.rows):
            for x, symbol in enumerate(row):
                if symbol in GROUND:
                    GROUND[symbol](draw, self.box(x, y))
                elif symbol in ARROWS and self.one_way and self._cell >= 6 and (x + y) % 2 == 0:
                    marks.arrow(draw, self.box(x, y), *STEPS[ARROWS.index(symbol)])
        for lane in self.floor.replenish_lanes:
            for cell in lane[1:]:
                marks.put_buffer(draw, self.box(*self.floor.xy(cell)))

    def _draw_pods(self, draw: ImageDraw.ImageDraw, snapshot: Snapshot) -> None:
        """The background has every pod where it started."""
        cells = list(snapshot.pod_cells) or [*self._homes]
        for *_, pod in snapshot.robots:
            if pod >= 0:
                cells[pod] = None
        moved = [(a, b) for a, b in zip(self._homes, cells, strict=False) if a != b]
        for home, _ in moved:
            marks.empty_place(draw, self.box(*home))
        for cell in filter(None, (cell for _, cell in moved)):
            marks.pod(draw, self.box(*cell))
        for cell in filter(None, (cells[pod] for pod in snapshot.requested_pods)):
            marks.requested_pod(draw, self.box(*cell))

    def _draw_queues(self, draw: ImageDraw.ImageDraw, snapshot: Snapshot) -> None:
        """Under the floor, for the stations along its lower edge."""
        floor = self.floor
        lanes = [lane for lane in floor.lanes if floor.xy(lane[0])[1] >= floor.height - 2]
        xs = sorted(floor.xy(lane[0])[0] for lane in lanes)
        room = self._cell * min((b - a for a, b in pairwise(xs)), default=floor.width)
        robots = Counter(round(y) * floor.width + round(x) for x, y, _ in snapshot.robots)
        if room < 14:
            return
        for lane in lanes:
            count = sum(robots[cell] for cell in lane)
            place = marks.middle(self.box(*floor.xy(lane[0])))[0], self.floor_bottom + 5
            draw.text(place, f"queue {count}" if room > 60 else str(count), INK, font(12), "mt")

    def _lay_out_legend(self, width: int) -> dict[str, Box]:
        boxes, left, top = {}, MARGIN, self.floor_bottom + QUEUE_LABELS
        for name in self._legend:
            length = 18 + int(font(12).getlength(name))
            if left + length > width - MARGIN:
                left, top = MARGIN, top + LEGEND_LINE
            boxes[name] = left, top, left + 12, top + 12
            left += length + 12
        return boxes

    def _draw_legend_entry(self, draw: ImageDraw.ImageDraw, name: str) -> None:
        box = self._legend_boxes[name]
        self._legend[name](draw, box)
        draw.text((box[0] + 18, box[1] - 1), name, INK, font(12))


def _whole_blocks(pixels: int) -> int:
    return -(-pixels // VIDEO_BLOCK) * VIDEO_BLOCK


def _write(draw: ImageDraw.ImageDraw, top: int, text: str, size: int, width: int) -> None:
    """One line, in smaller letters if it would not fit."""
    while size > 8 and font(size).getlength(text) > width - 2 * MARGIN:
        size -= 1
    draw.text((MARGIN, top), text, INK, font(size))
