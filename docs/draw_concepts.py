"""Draws the labelled picture of concepts.md: python docs/draw_concepts.py"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

import rmfs_gym
from rmfs_gym.warehouse.floors.floor import ARROWS, STEPS

COLOURS = {"P": "#c9d3dd", "b": "#f3e3b5", "S": "#009e73", "#": "#ffffff"}
LANE, REQUESTED, ROBOT, INK = "#f6f6f6", "#e69f00", "#0072b2", "#222222"
LOADED, EMPTY, TASK, AWAY = [(6, 4), (2, 9)], (8, 2), (10, 2), [(5, 1), (1, 5)]
LABELS = [
    ("pod: a shelf with\nseveral SKUs", (1, 2), (-1.2, 1.5), "right"),
    ("place of a pod\nthat is away", (1, 5), (-1.2, 4.5), "right"),
    ("buffer: the queue\ninto a station", (2, 8), (-1.2, 7.5), "right"),
    ("station, with its picker", (3, 10), (4.5, 11.4), "left"),
    ("one-way lane", (12, 0), (13.2, -0.3), "left"),
    ("task: a pod that a\nstation has requested", TASK, (13.2, 2), "left"),
    ("empty robot,\nunder the pods", EMPTY, (9, -1.8), "left"),
    ("loaded robot,\nin a lane", LOADED[0], (13.2, 5), "left"),
]


def main() -> None:
    sizes = {"aisles": 3, "cross_aisles": 1, "block_length": 2, "side_aisle": 4, "buffer": 4}
    floor = rmfs_gym.generate_instance(**sizes, stations=2, robots=3, orders=1).floor
    figure = Figure(figsize=(8.4, 5))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-6.5, 19.5), ylim=(12.3, -3), aspect="equal")
    axes.axis("off")

    def square(x: float, y: float, colour: str, side: float = 0.94) -> None:
        axes.add_patch(Rectangle((x - side / 2, y - side / 2), side, side, facecolor=colour))

    for y, row in enumerate(floor.rows):
        for x, symbol in enumerate(row):
            square(x, y, LANE if (x, y) in AWAY else COLOURS.get(symbol, LANE))
            if symbol in ARROWS:
                dx, dy = (0.2 * step for step in STEPS[ARROWS.index(symbol)])
                arrow = {"arrowstyle": "->", "color": "#999999", "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", (x + dx, y + dy), (x - dx, y - dy), arrowprops=arrow, zorder=1)
    square(*TASK, REQUESTED)
    for cell in LOADED:
        square(*cell, REQUESTED, 0.8)
    for cell in (*LOADED, EMPTY):
        axes.add_patch(Circle(cell, 0.28, color=ROBOT, zorder=2))
    for text, target, place, side in LABELS:
        line = {"arrowstyle": "-", "color": INK, "shrinkB": 4}
        axes.annotate(text, target, place, ha=side, va="center", color=INK, arrowprops=line)
    figure.savefig(Path(__file__).with_name("concepts.png"), dpi=100)


if __name__ == "__main__":
    main()
