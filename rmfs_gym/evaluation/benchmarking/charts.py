"""The performance profile."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.ticker import PercentFormatter

from rmfs_gym.files import FilePath
from rmfs_gym.pictures.series import COLOURS, LONGEST_LABEL, stacked

DASHES = ("-", "--", ":", "-.")


def plot_profiles(
    panels: Mapping[str, Mapping[str, Sequence[float]]],
    entered: Sequence[str],
    footer: str,
    path: FilePath,
) -> None:
    """For each track, and each policy in it: the share of instances within each gap."""
    with stacked(path, len(panels), 5 * len(panels), sharex=False) as grid:
        for axes, (title, profiles) in zip(grid, panels.items(), strict=True):
            # The view holds the entered policies and the better half, not the far tail of `random`.
            shown = [*list(profiles)[: -(-len(profiles) // 2)], *profiles.keys() & entered]
            right = 1.1 * max(0.01, *(max(profiles[name]) for name in shown))
            left = min(0, *map(min, profiles.values())) - 0.01 * right
            thin = cycle((colour, dash) for dash in DASHES for colour in COLOURS[:-1])
            bold = cycle((COLOURS[-1], dash) for dash in DASHES)
            for name, gaps in profiles.items():
                colour, dash = next(bold if name in entered else thin)
                axes.step(
                    [left, *np.sort(gaps), max(right, *gaps)],
                    [*np.linspace(0, 1, len(gaps) + 1), 1],
                    where="post",
                    label=" " + name[-LONGEST_LABEL:],  # a leading _ would hide it
                    color=colour,
                    linestyle=dash,
                    linewidth=2.4 if name in entered else 1.1,
                )
            axes.xaxis.set_major_formatter(PercentFormatter(1))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.set(xlim=(left, right), xlabel="gap to the best known cost")
            axes.set_ylabel("share of instances within that gap")
            axes.set_title(f"{title}; {footer}", fontsize=10)
            axes.grid()
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, title="by rank")
