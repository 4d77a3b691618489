"""The shapes that stand for things in a frame, each drawn into a box of pixels."""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeAlias

import matplotlib
from PIL import ImageFont
from PIL.ImageDraw import ImageDraw

from rmfs_gym.pictures import palette

Box: TypeAlias = tuple[int, int, int, int]
Mark: TypeAlias = Callable[[ImageDraw, Box], None]

# Boxes of fewer pixels than this have no room for outlines and letters.
ROOMY = 8
SMALLEST_ROBOT = 4  # pixels


@cache
def font(size: int, face: str = "DejaVuSans") -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/{face}.ttf", size)


def inset(box: Box, share: float) -> Box:
    left, top, right, bottom = box
    gap = round(share * (right - left + 1))
    return left + gap, top + gap, right - gap, bottom - gap


def middle(box: Box) -> tuple[float, float]:
    return (box[0] + box[2]) / 2, (box[1] + box[3]) / 2


def _is_roomy(box: Box) -> bool:
    return box[2] - box[0] + 1 >= ROOMY


def _tile(draw: ImageDraw, box: Box, colour: str, letter: str = "", ink: str = palette.INK) -> None:
    draw.rectangle(box, colour)
    if letter and _is_roomy(box):
        x, y = middle(box)
        bold = font(round(0.8 * (box[2] - box[0] + 1)), "DejaVuSans-Bold")
        draw.text((x + 0.5, y + 0.5), letter, ink, bold, "mm")


wall, buffer, put_buffer = (
    partial(_tile, colour=colour) for colour in (palette.WALL, palette.BUFFER, palette.PUT_BUFFER)
)
pick_station = partial(_tile, colour=palette.PICK, letter="S", ink=palette.PAPER)
put_station = partial(_tile, colour=palette.PUT, letter="R")
charger = partial(_tile, colour=palette.CHARGE, letter="C")


def pod(draw: ImageDraw, box: Box) -> None:
    draw.rectangle(inset(box, 0.06), palette.POD)


def requested_pod(draw: ImageDraw, box: Box) -> None:
    edge = palette.REQUESTED_EDGE if _is_roomy(box) else None
    draw.rectangle(inset(box, 0.06), palette.REQUESTED, edge)


def empty_place(draw: ImageDraw, box: Box) -> None:
    draw.rectangle(inset(box, 0.06), palette.LANE, palette.PLACE if box[2] - box[0] > 3 else None)


def empty_robot(draw: ImageDraw, box: Box) -> None:
    draw.ellipse(inset(box, 0.13), palette.EMPTY, palette.INK if box[2] - box[0] > 14 else None)


def loaded_robot(draw: ImageDraw, box: Box) -> None:
    """Squares would overlap as points follow each other round a corner; diamonds only touch."""
    (left, top, right, bottom), (x, y) = box, middle(box)
    edge = palette.INK if right - left > 11 else None
    draw.polygon([(x, top), (right, y), (x, bottom), (left, y)], palette.LOADED, edge)


def empty_square(draw: ImageDraw, box: Box, size: float) -> None:
    """An empty robot whose side is that share of a cell. A pod above it shows through."""
    square = _square(box, size)
    draw.rectangle(square, None, palette.EMPTY)
    draw.ellipse(inset(square, 0.13), palette.EMPTY)


def loaded_square(draw: ImageDraw, box: Box, size: float) -> None:
    square = _square(box, size)
    draw.rectangle(square, palette.LOADED, palette.INK if _is_roomy(square) else None)


def _square(box: Box, size: float) -> Box:
    cell = box[2] - box[0] + 1
    side = min(max(int(size * cell), SMALLEST_ROBOT), cell)
    left, top = box[0] + (cell - side) // 2, box[1] + (cell - side) // 2
    return left, top, left + side - 1, top + side - 1


def asked(draw: ImageDraw, box: Box) -> None:
    left, top, right, bottom = box
    draw.ellipse((left - 3, top - 3, right + 3, bottom + 3), None, palette.INK, 2)


def broken(draw: ImageDraw, box: Box) -> None:
    left, top, right, bottom = box
    for line in ((left, top, right, bottom), (left, bottom, right, top)):
        draw.line(line, palette.INK, 1 + (right - left) // 7)


def battery(draw: ImageDraw, box: Box, share: float = 0.6, is_charging: bool = False) -> None:
    """A bar above the robot."""
    left, top, right, _ = box
    if right - left >= 5:
        fill = palette.CHARGE if is_charging else palette.INK
        draw.rectangle((left, top - 4, right, top - 1), palette.PAPER, palette.INK)
        if full := round(min(max(share, 0), 1) * (right - left - 1)):
            draw.rectangle((left + 1, top - 3, left + full, top - 2), fill)


def link(draw: ImageDraw, box: Box, target: Box, is_loaded: bool) -> None:
    colour, (x, y) = palette.LOADED_LINK if is_loaded else palette.EMPTY_LINK, middle(target)
    draw.line([middle(box), (x, y)], colour)
    if box[2] - box[0] >= 5:
        draw.ellipse((x - 2, y - 2, x + 2, y + 2), colour)


def arrow(draw: ImageDraw, box: Box, dx: int, dy: int) -> None:
    left, top, right, bottom = box
    reach = max((right - left + 1) // 5, 2)
    x, y = (left + right) // 2 - dx * (reach // 2), (top + bottom) // 2 - dy * (reach // 2)
    points = ((dy, dx), (dx, dy), (-dy, -dx))
    draw.line([(x + across * reach, y + down * reach) for across, down in points], palette.ARROW)
