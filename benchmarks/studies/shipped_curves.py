"""Draws docs/learning.png from the curves that ship, and prints where each ends."""

import math
from pathlib import Path

from standings import show

from rmfs_gym.evaluation.learning.charts import draw_curves
from rmfs_gym.evaluation.learning.method import Method, load_curves
from rmfs_gym.pictures.canvas import titled_figure

ENVS = ("RMFS-v0", "RMFS-Integrated-v0", "RMFS-Day-v0", "RMFS-Operations-v0")
PICTURE = Path(__file__).parents[2] / "docs" / "learning.png"


def ending(method: Method) -> str:
    held_out = method.held_out_gap()
    return method.gap().percent() + (f" ({held_out.mean:+.1%})" if held_out else "")


def main() -> None:
    shipped = {env_id: load_curves(env_id) for env_id in ENVS}
    # One legend serves all panels, so each needs the same learners.
    shipped = {name: own for name, own in shipped.items() if own.keys() == shipped[ENVS[0]].keys()}
    panel_rows = math.ceil(len(shipped) / 2)
    with titled_figure(PICTURE, 10, 0.6 + 3.2 * panel_rows) as figure:
        grid = figure.subplots(panel_rows, 2).ravel()
        for axes, (env_id, methods) in zip(grid, shipped.items(), strict=False):
            draw_curves(axes, methods)
            axes.set(title=env_id, ylabel="cost against priority")
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    rows = [
        [f"`{name}`", *(ending(each[name]) for each in shipped.values())]
        for name in shipped[ENVS[0]]
    ]
    first_rows = (methods["sb3-ppo"].first_row_gap() for methods in shipped.values())
    rows.append(["Always row 0", *(gap.percent() if gap else "" for gap in first_rows)])
    show("Gap to priority at the last budget (and held out)", ["Learner", *shipped], rows)


if __name__ == "__main__":
    main()
