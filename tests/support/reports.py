"""Made-up results, and reading the numbers back out of tables and charts."""

import re
from dataclasses import MISSING, fields

import numpy as np
from scipy import stats

from rmfs_gym import Result


def result(**figures):
    needed = (field.name for field in fields(Result) if field.default is MISSING)
    return Result(**dict.fromkeys(needed, 0) | figures)


def interval(samples):
    """The mean, and half the width of its 95% interval."""
    return np.mean(samples), stats.sem(samples) * stats.t.ppf(0.975, len(samples) - 1)


def percent(samples):
    mean, margin = interval(samples)
    return f"{100 * mean:+.1f} ± {100 * margin:.1f}%"


def markdown_tables(text):
    """By title, then by the first cell of a row: its other cells. The note is under None."""
    tables = {}
    for section in re.split(r"^## ", text, flags=re.MULTILINE)[1:]:
        title, *lines = section.splitlines()
        rows = [[cell.strip() for cell in x.split("|")[1:-1]] for x in lines if x.startswith("|")]
        tables[title] = {first: rest for first, *rest in rows[2:]}
        tables[title][None] = " ".join(line for line in lines if line and line[0] != "|")
    return tables


def error_bars(axes):
    """For each series with error bars: rows of x, y and half the length of the bar."""
    found = []
    for series in axes.containers:
        if getattr(series, "lines", None) and series.lines[0]:
            line, _, bars = series.lines
            ends = np.array(bars[0].get_segments()) if bars else np.zeros((1, 2, 2))
            halves = np.abs(ends[:, 1] - ends[:, 0]).sum(axis=1) / 2
            found.append(np.column_stack([np.array(line.get_data(), float).T, halves]))
    return found


def texts(labels):
    return [label.get_text().strip() for label in labels]
