"""Draws docs/learning.png from the curves that ship, and prints where each ends."""

import math
from pathlib import Path

from standings import show

from rmfs_gym.evaluation.learning.charts import draw_curves
from rmfs_gym.evaluation.learning.env_maker import RAW
from rmfs_gym.evaluation.learning.method import Method, load_curves
from rmfs_gym.pictures.canvas import titled_figure

ENVS = ("RMFS-v0", "RMFS-Integrated-v0", "RMFS-Day-v0", "RMFS-Operations-v0")
PICTURE = Path(__file__).parents[2] / "docs" / "learning.png"


def ending(method: Method | None) -> str:
    if method is None:
        return ""
    held_out = method.held_out_gap()
    return method.gap().percent() + (f" ({held_out.mean:+.1%})" if held_out else "")


def labelled(methods: dict[str, Method]) -> dict[str, Method]:
    """The raw division comes last, so that the others have the same colours in every panel."""
    listed = sorted(methods.items(), key=lambda pair: pair[1].division)
    return {name + (" (raw)" if m.division == RAW else ""): m for name, m in listed}


def main() -> None:
    shipped = {env_id: labelled(curves) for env_id in ENVS if (curves := load_curves(env_id))}
    lines = math.ceil(len(shipped) / 3)
    with titled_figure(PICTURE, 11, 0.6 + 3.2 * lines) as figure:
        grid = figure.subplots(lines, math.ceil(len(shipped) / lines))
        for axes, (env_id, methods) in zip(grid.flat, shipped.items(), strict=True):
            draw_curves(axes, methods)
            axes.set_title(env_id)
        figure.supylabel("cost against priority", fontsize=10)
        legend = grid.flat[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=4)
    rows = [
        [name, *(ending(each.get(name)) for each in shipped.values())] for name in shipped[ENVS[0]]
    ]
    first_rows = (methods["sb3-ppo"].first_row_gap() for methods in shipped.values())
    rows.append(["Always row 0", *(gap.percent() if gap else "" for gap in first_rows)])
    header = ["Learner", *(f"`{env_id}`" for env_id in shipped)]
    show("Gap to priority at the last budget (and held out)", header, rows)


if __name__ == "__main__":
    main()
