"""Damaged files of every kind that we parse: each loads, or gets an `InputError`.

`RMFS_FUZZ_ROUNDS=20 pytest tests/readers/test_fuzzing.py` tries twenty times as many.
"""

import copy
import json
import os
import random
import re
from contextlib import suppress

import pytest
from helpers import DATA
from reading import in_empty_folder as in_empty_folder
from reading import write
from xinst_files import xinst

import rmfs_gym
from rmfs_gym.keywords.resolve import make_scenario

ROUNDS = range(int(os.environ.get("RMFS_FUZZ_ROUNDS", 1)))
WORDS = (
    *("", " ", "\n", "\r", "\0", '"', "'", ",", ";", "\t", "|", ":", "=", "*", "+", "-", "#", "\\"),
    *(
        "[",
        "]",
        "{",
        "}",
        "(",
        "[[",
        "[]",
        "{}",
        "{1:",
        "<",
        ">",
        "&",
        "²",
        "٣",
        "é",
        "数量",
        "\ud800",
    ),
    *("0", "-1", "1.234", "1,5", "1e400", "1E+99", "nan", "inf", "NULL", "9" * 30, "9" * 5000),
    *("Total", "sku", "order", "qty", "date", "pod", "cancelled", "a" * 3000, "[" * 3000),
    *("0000-00-00", "9999-12-31 24:00", "31/31/31", "45000.5", "25:61", "-9 days 99:00:00"),
    *("Mars/Base", "+99:99", "P", "S", "R", "C", "b", "_", "v", "^", ".", "x", "g", "@", "E"),
)
VALUES = (
    *(None, True, "", "x", "0", [], {}, [[]], [None], {"a": 1}, [0, 0], [[0, 0]], ["x"]),
    *(-1, 0, 1, 2, 7, 0.5, -0.5, 10**6, 2**31, 2**63, 10**400, 1e308, float("nan"), float("inf")),
)
TABLES = (
    (
        "orders_file",
        "Title\nOrder No;Item No;Article;Qty;Status;Date;Time;Due\n"
        "1;10;a;2;paid;15.03.2024;08:00:20;15.03.2024 08:15\n"
        "1;20;b;1.200;paid;15.03.2024;08:00:20;15.03.2024 08:15\n"
        "2;10;c;-1;cancelled;16.03.2024;09:00;\nTotal;;;2;;;;\n",
    ),
    (
        "orders_file",
        "order,shop,sku,qty,time,due,,product,name\n"
        "1,X,a,2,2024-03-31 01:59 Europe/Paris,0 days 01:00:00,,p,P\n,,b,3,,,,q,Q\n"
        "2,Y,a,4,2024-03-31T03:01:00+02:00,1:30,,,\n",
    ),
    (
        "orders_file",
        "order;items;qty;timestamp;due\n1;[{'sku': 'a', 'qty': 2}];[2];1709539200;90\n"
        '2;["b", "c"];[1 2];1709539260;45000.5\n',
    ),
    ("orders_file", "Item 1,Item 2,Qty 1,Qty 2\na,b,1,2\nc,,3,\n"),
    ("orders_file", "1 2 3\n4 5\n6\n"),
    ("stock_file", "pod,sku,qty,x,y,status\n0,a,5,1,1,free\n0,b,0,1,1,held\n1,c,7,2,1,free\n"),
    ("stock_file", 'Pallet,skus,cell\nA-1,"a:9,b:35","(1, 4)"\nA-2,c:1,"(2, 4)"\n'),
)
KEYWORDS = {
    "orders_file": (
        *({"timestamps": True}, {"timestamps": True, "close_gaps": 5}, {"due_column": "due"}),
        *({"unit_time": 1}, {"skip_bad_rows": True}, {"baskets": True}, {"decimal": "comma"}),
        *({"order_column": 1, "sku_column": 2}, {"sku_column": "2+3"}, {"quantity_column": 3}),
        *({"time_format": "excel"}, {"time_format": "clock"}, {"encoding": "utf-16"}),
        *({"where": "qty<5"}, {"where": "time>=2024-03"}, {"where": "sku!=a*;order=1,2"}),
    ),
    "stock_file": (
        *({"bundle_size": 5}, {"skip_bad_rows": True}, {"where": "qty>0"}, {"pod_column": "1+2"}),
        *({"stock_sku_column": "2,3"}, {"stock_quantity_column": 3}, {"aisles": None}),
    ),
}
FLOORS = (
    "+<<<<<+####\nvPPP_P^####\nvCP#PP^####\n+>>>>>+>>>v\n##b^##^<<<<\n##bS###R###\n",
    ".......\n.PPPP..\n.......\n###.bbS\n###.bbb\n###.bbb\n",
    ".......\n.xx.xx.\n.xx.x..\n.......\n..gg...\n",
    "type octile\nheight 4\nwidth 8\nmap\n........\n.SSS..T.\n.@@@....\nE.....@E\n",
    xinst(Radius=0.35, pod_radius=0.4),
)


def damaged_text(text, draw):
    parts = re.findall(r"-?\d+(?:\.\d+)?|[a-zA-Z]{3,}|.", text, re.DOTALL)
    numbers = [at for at, part in enumerate(parts) if part[-1].isdigit()]
    for _ in range(draw.randint(1, 3)):
        at = draw.choice(numbers) if numbers and draw.random() < 0.3 else draw.randrange(len(parts))
        other = draw.choice(parts)
        parts[at] = draw.choice(
            ["", other, other, draw.choice(WORDS), parts[at] + draw.choice(WORDS)]
        )
    rows = "".join(parts).split("\n")
    if draw.random() < 0.2:
        at = draw.randrange(len(rows))
        rows[at : at + 1] = draw.choice([[], [rows[at]] * 2, [draw.choice(rows)]])
    content = "\n".join(rows).encode(errors="replace" if draw.random() < 0.5 else "surrogatepass")
    return content[: draw.randrange(len(content) + 1)] if draw.random() < 0.1 else content


def damaged_json(document, draw):
    """Walks down at random, so that small fields are hit as often as long lists."""
    document = copy.copy(document)
    holder = document
    while True:
        name = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        value = holder[name]
        if not value or not isinstance(value, list | dict) or draw.random() < 0.15:
            break
        holder[name] = holder = copy.copy(value)
    if draw.random() < 0.15:
        del holder[name]
    elif isinstance(value, str) and value and draw.random() < 0.6:
        holder[name] = damaged_text(value, draw).decode(errors="replace")
    else:
        holder[name] = draw.choice(VALUES)
    return document


def survives(read, *arguments):
    """Whether it loads. Any error but an `InputError` fails the test."""
    with suppress(rmfs_gym.InputError):
        read(*arguments)
        return True
    return False


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("table", range(len(TABLES)))
def test_tables(table, seed):
    (keyword, text), draw, loaded = TABLES[table], random.Random(f"{table} {seed}"), 0
    for _ in range(100):
        keywords = {keyword: write("table.csv", damaged_text(text, draw)), "aisles": 2}
        for more in draw.sample(KEYWORDS[keyword], draw.randint(0, 4)):
            keywords |= more
        loaded += survives(make_scenario, keywords)
    assert 0 < loaded < 100


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("floor", range(len(FLOORS)))
def test_floors(floor, seed):
    def read(keywords):
        make_scenario(keywords).floor.graph()

    draw, loaded = random.Random(f"{floor} {seed}"), 0
    for _ in range(60):
        more = draw.choice([{}, {"stations": 1}, {"chargers": 1}, {"pod_fill": 0.5}])
        path = write("floor", damaged_text(FLOORS[floor], draw))
        loaded += survives(read, {"floor_file": path, **more})
    assert loaded < 60
    assert survives(read, {"floor_file": write("floor", FLOORS[floor].encode())})


def read_instance(path):
    make_scenario({"instance": path})


def read_schedule(path):
    if rmfs_gym.check_schedule(rmfs_gym.load_schedule(path)):
        raise rmfs_gym.InputError("the checker found the damage")


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize(
    "name", ["instance-1", "instance-2", "schedule-1", "schedule-2", "policy-1", "policy-2"]
)
def test_stored_files(name, seed):
    readers = {"instance": read_instance, "schedule": read_schedule, "policy": rmfs_gym.make_policy}
    document = json.loads((DATA / f"{name}.json").read_text(encoding="utf-8"))
    draw, loaded = random.Random(f"{name} {seed}"), 0
    for _ in range(80):
        path = write("file.json", json.dumps(damaged_json(document, draw)).encode())
        loaded += survives(readers[name[:-2]], path)
    assert loaded < 80
    assert survives(readers[name[:-2]], write("file.json", json.dumps(document).encode()))
