"""Helpers for the tests of order and stock files. None of them compiles the simulator."""

import re
import shlex
from itertools import pairwise

import pytest

from rmfs_gym import InputError
from rmfs_gym.keywords.resolve import make_scenario


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    """A file in the current folder. In text, a slash between spaces ends a line."""
    if isinstance(content, str):
        content = (content.replace(" / ", "\n") + "\n").encode()
    with open(name, "wb") as file:
        file.write(content)
    return name


def load(orders=None, stock=None, **keywords):
    if orders is not None:
        keywords["orders_file"] = write("orders.csv", orders)
    if stock is not None:
        keywords["stock_file"] = write("stock.csv", stock)
    if "draw" in keywords:
        keywords["orders"] = keywords.pop("draw")
    return make_scenario(keywords)


def refusal(*contents, **keywords):
    with pytest.raises(InputError) as caught:
        load(*contents, **keywords)
    return str(caught.value)


def advised(message):
    """The keywords of each flag in a message that is ready to copy, in turn."""
    settings = []
    for name, value in re.findall(r"(\w+) \(--[\w-]+( [^()]+)?\)", message):
        if value:
            value = shlex.split(value)[0]
            is_number = value.isdigit() and not name.endswith("column")
            settings.append({name: int(value) if is_number else value})
        elif name in ("baskets", "skip_bad_rows"):
            settings.append({name: True})
    return settings


def _texts(scenario, lists):
    names = [scenario.sku_names[sku] for sku in lists.skus]
    if lists.units is not None:
        names = [f"{name}*{units}" for name, units in zip(names, lists.units, strict=True)]
    return [" ".join(names[start:end]) for start, end in pairwise(lists.starts)]


def lines(scenario):
    """As in `bolt*2 nut*1 | hinge*3`, the units only if they count."""
    return " | ".join(_texts(scenario, scenario.order_pool))


def pods(scenario):
    """The SKUs of each pod that has any, by its number."""
    return {pod: text for pod, text in enumerate(_texts(scenario, scenario.stock)) if text}
