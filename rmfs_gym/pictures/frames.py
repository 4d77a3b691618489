"""Draws one moment of an episode with Pillow, which needs no screen."""

from functools import cache

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from rmfs_gym.schedule.snapshot import Snapshot
from rmfs_gym.warehouse.floors.floor import ARROWS, STEPS, Floor

PAPER, INK, ARROW = "#ffffff", "#1f2933", "#8d99a6"
WALL, LANE, BUFFER, PICK = "#e4e7eb", "#ffffff", "#cdeedd", "#00835c"
POD, REQUESTED, LOADED, EMPTY = "#c3ccd6", "#f5c400", "#d9480f", "#0b62c4"
GROUND = {"#": WALL, "b": BUFFER, "S": PICK}

FLOOR_PIXELS, SMALLEST_CELL, LARGEST_CELL = 800, 2, 26
LEAST_WIDTH, MARGIN, HEADER, FOOTER = 592, 12, 62, 26
VIDEO_BLOCK = 16  # encoders want sides that are multiples of this


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", size)


class Painter:
    def __init__(self, floor: Floor, one_way: bool) -> None:
        self.floor, self.one_way = floor, one_way
        fitting = FLOOR_PIXELS // max(floor.width, floor.height)
        self._cell = min(max(fitting, SMALLEST_CELL), LARGEST_CELL)
        width = max(floor.width * self._cell + 2 * MARGIN, LEAST_WIDTH)
        height = floor.height * self._cell + HEADER + FOOTER
        size = [-(-side // VIDEO_BLOCK) * VIDEO_BLOCK for side in (width, height)]
        self._left = (size[0] - floor.width * self._cell) // 2
        self._background = Image.new("RGB", (size[0], size[1]), PAPER)
        draw = ImageDraw.Draw(self._background)
        self._draw_floor(draw)
        self._draw_legend(draw)

    def paint(self, snapshot: Snapshot) -> Image.Image:
        image = self._background.copy()
        draw = ImageDraw.Draw(image)
        pod_cells = self.floor.pod_cells
        for pod in snapshot.requested_pods:
            draw.rectangle(self._box(*self.floor.xy(pod_cells[pod]), 0.06), REQUESTED)
        for pod in [pod for *_, pod in snapshot.robots if pod >= 0]:
            home = self.floor.xy(pod_cells[pod])
            draw.rectangle(self._box(*home, 0), LANE)
            draw.rectangle(self._box(*home, 0.1), LANE, LOADED)
        for x, y, pod in snapshot.robots:
            _draw_robot(draw, self._box(x, y, 0 if pod >= 0 else 0.13), pod >= 0)
        self._draw_queues(draw, snapshot)
        minutes, seconds = divmod(int(snapshot.time), 60)
        status = (
            f"{minutes // 60}:{minutes % 60:02}:{seconds:02}     €{snapshot.cost:,.2f}     "
            f"{snapshot.lines_picked:,} of {snapshot.lines:,} lines picked"
        )
        draw.text((MARGIN, 8), status, INK, _font(17))
        return image

    def _box(self, x: float, y: float, inset: float) -> tuple[int, int, int, int]:
        left, top = self._left + round(x * self._cell), HEADER + round(y * self._cell)
        gap = round(inset * self._cell)
        return left + gap, top + gap, left + self._cell - 1 - gap, top + self._cell - 1 - gap

    def _draw_floor(self, draw: ImageDraw.ImageDraw) -> None:
        for y, row in enumerate(self.floor.rows):
            for x, symbol in enumerate(row):
                draw.rectangle(self._box(x, y, 0), GROUND.get(symbol, LANE))
                if symbol == "P":
                    draw.rectangle(self._box(x, y, 0.06), POD)
                elif symbol in ARROWS and self.one_way:
                    self._draw_arrow(draw, x, y, *STEPS[ARROWS.index(symbol)])

    def _draw_arrow(self, draw: ImageDraw.ImageDraw, x: int, y: int, dx: int, dy: int) -> None:
        if self._cell < 6 or (x + y) % 2:
            return
        left, top, right, bottom = self._box(x, y, 0)
        cx, cy, reach = (left + right) // 2, (top + bottom) // 2, max(self._cell // 5, 2)
        cx, cy = cx - dx * (reach // 2), cy - dy * (reach // 2)
        points = ((dy, dx), (dx, dy), (-dy, -dx))
        draw.line([(cx + across * reach, cy + down * reach) for across, down in points], ARROW)

    def _draw_legend(self, draw: ImageDraw.ImageDraw) -> None:
        left, font = MARGIN, _font(12)
        for label, colour in (
            ("pod", POD),
            ("requested pod", REQUESTED),
            ("pod away", None),
            ("empty robot", EMPTY),
            ("loaded robot", LOADED),
            ("buffer", BUFFER),
            ("picker", PICK),
        ):
            box = (left, 38, left + 12, 50)
            if "robot" in label:
                _draw_robot(draw, box, colour == LOADED)
            else:
                draw.rectangle(box, colour, None if colour else LOADED)
            draw.text((left + 17, 37), label, INK, font)
            left += 29 + int(draw.textlength(label, font))

    def _draw_queues(self, draw: ImageDraw.ImageDraw, snapshot: Snapshot) -> None:
        floor = self.floor
        cells = [round(y) * floor.width + round(x) for x, y, _ in snapshot.robots]
        is_roomy = floor.width * self._cell / len(floor.station_lanes) > 70
        for lane in floor.station_lanes:
            left, _, right, bottom = self._box(*floor.xy(lane[0]), 0)
            count = sum(cell in lane for cell in cells)
            label = f"queue {count}" if is_roomy else str(count)
            middle = ((left + right) // 2, bottom + 5)
            draw.text(middle, label, PICK, _font(12), "mt", stroke_width=2, stroke_fill=PAPER)


def _draw_robot(draw: ImageDraw.ImageDraw, box: tuple[int, int, int, int], loaded: bool) -> None:
    """Shape differs as well as colour, for readers who cannot tell the colours apart."""
    left, top, right, bottom = box
    outline = INK if right - left > 11 else None
    if loaded:
        # Squares would overlap as robots follow each other round a corner; diamonds only touch.
        x, y = (left + right) / 2, (top + bottom) / 2
        draw.polygon([(x, top), (right, y), (x, bottom), (left, y)], LOADED, outline)
    else:
        draw.ellipse(box, EMPTY, outline)
