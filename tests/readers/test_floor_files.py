"""Floor files: text maps, and those of RAWSim-O, the League of Robot Runners and RWARE."""

import json

import gymnasium as gym
import networkx as nx
import pytest
from helpers import play
from xinst_files import HALL, HALL_PATHS, edges_of, xinst

from rmfs_gym import Floor, InputError, Instance
from rmfs_gym.readers.floors import xml_file
from rmfs_gym.readers.floors.resolve import resolve_floor, stated_size

TWO_STATIONS = ".......\n.PP.PP.\n.......\nbS###Sb"
FOLDED = ".......\n.PPPP..\n.......\n###.bbS\n###.bbb\n###.bbb"
RWARE = ".......\n.xx.xx.\n.xx.x..\n.......\n..gg..."


def league(*rows):
    return f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n" + "\n".join(rows)


LEAGUE = league("........", ".SSS..T.", ".@@@....", "E.....@E", "@@@@@@@@")


@pytest.fixture
def read(tmp_path):
    def resolved(text, soft=None, **keywords):
        path = tmp_path / "floor"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        floor, _, constants = resolve_floor(keywords, str(path), None, soft)
        floor.graph()
        return floor, constants

    return resolved


def queue(floor, station=0):
    return [floor.xy(cell) for cell in floor.lanes[station]]


def test_xinst_keeps_its_cells_and_exactly_its_paths(read, caplog):
    floor, _ = read(xinst())
    assert floor.rows == (">>>+>>+bbb", "^PPvP_v##b", "^_PvPPv##b", "^+<<<<<<<S", "R.########")
    graph = floor.graph()
    assert set(graph.edges) == {
        edge for edge in edges_of(HALL, HALL_PATHS) if all(cell in graph for cell in edge)
    }
    assert "keeps 5 of 9 waiting places" in caplog.text
    assert Floor.from_dict(json.loads(json.dumps(floor.to_dict()))) == floor
    assert not floor.is_classic


def test_two_way_lanes_reverse_the_roads_but_not_the_stations(read):
    floor, _ = read(xinst())
    one_way, two_way = floor.graph(), floor.graph("bidirectional")
    roads = {cell for cell, kind in one_way.nodes(data="kind") if kind in ("lane", "pod", "place")}
    back = {(target, source) for source, target in one_way.subgraph(roads).edges}
    assert set(two_way.edges) == set(one_way.edges) | back


def test_the_file_of_a_queue_is_the_quickest_not_the_shortest(read):
    # By (7, 2) the way is as long, but has two more bends.
    assert queue(read(xinst())[0]) == [(9, 3), (9, 2), (9, 1), (9, 0), (8, 0), (7, 0)]
    no_shortcut = [path for path in HALL_PATHS if path != [(9, 1), (9, 2)]]
    assert queue(read(xinst(paths=no_shortcut))[0]) == [(9, 3), (9, 2), (8, 2), (7, 2)]


def test_older_queues_and_other_encodings_read_alike(read):
    assert read(xinst(old_queues=True)) == read(xinst()) == read(xinst().encode("utf-16"))


def test_xinst_physics_lie_between_a_preset_and_the_keywords(read):
    soft = {"acceleration": 5.0, "repair_time": 1.0, "pod_fill": 0.5, "stations": 9}
    floor, constants = read(xinst(), soft, speed=2.0)
    expected = {"speed": 2, "acceleration": 0.8, "turn_time": 0.75, "lift_time": 2, "buffer": 5}
    expected |= {"pick_time": 9, "unit_time": 9, "pack_time": 5, "put_time": 6, "repair_time": 1}
    assert {name: getattr(constants, name) for name in expected} == expected
    assert (constants.order_capacity, len(floor.pod_cells)) == (7, 6)
    assert read(xinst(), pick_time=3.0)[1].pack_time == 3


@pytest.mark.parametrize(
    ("robot", "pod", "size"), [(0.35, 0.4, 0.8), (0.45, 0.3, 0.9), (0.35, None, 0.7), (0.6, 0.4, 1)]
)
def test_radii_replace_a_preset_s_size_and_leave_points_as_they_are(
    read, tmp_path, caplog, robot, pod, size
):
    text, sized = xinst(Radius=robot, pod_radius=pod), {"robot_size": 0.55}
    assert read(text, sized)[1].robot_size == stated_size(tmp_path / "floor") == size
    assert ("robots of 1.2 m were cut" in caplog.text) == (size == 1)
    assert read(text, sized, robot_size=0.5)[1].robot_size == 0.5
    assert read(text, sized, robot_size=None)[1].robot_size is None
    assert read(xinst(), sized)[1].robot_size == 0.55
    assert "points" not in caplog.text
    assert read(text)[1].robot_size is None
    assert f"(--robot-size {size:.1f})" in caplog.text


def test_unequal_braking_keeps_the_time_of_a_run(read, caplog):
    rate = read(xinst(MaxAcceleration=0.5, MaxDeceleration=2))[1].acceleration
    assert 1.2 / rate == pytest.approx(1.2 / (2 * 0.5) + 1.2 / (2 * 2))
    assert "brake alike" in caplog.text


@pytest.mark.parametrize("sides", [(0.45, 0.45), (1.0571, 1.1022), (0.9, 0.8)])
def test_other_cell_sizes_give_the_same_floor(read, caplog, sides):
    floor, constants = read(xinst(sides=sides))
    assert floor == read(xinst())[0]
    assert min(sides) <= constants.cell_size <= max(sides)
    assert ("became squares" in caplog.text) == (sides[0] != sides[1])


def test_a_long_path_passes_over_cells_without_a_waypoint(read):
    rows = ("..##.", ".P##.", ".....", "####S")
    ring = [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (3, 2), (4, 2), (4, 1), (4, 0), (1, 0), (0, 0)]
    graph = read(xinst(rows, [ring, [(4, 2), (4, 3), (4, 2)]]))[0].graph()
    assert nx.shortest_path(graph, (4, 0), (1, 0)) == [(4, 0), (3, 0), (2, 0), (1, 0)]
    assert not graph.has_edge((2, 0), (3, 0))


def test_a_queue_that_lies_on_the_only_road_gives_way(read):
    ring = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1), (0, 0)]
    branch = [(2, 0), (3, 0), (3, 1), (3, 2), (2, 2)]
    floor, _ = read(xinst(("..qq", ".P.S", "...."), [ring, branch]))
    assert queue(floor) == [(3, 1), (3, 0)]


def test_what_no_loaded_robot_reaches_is_left_out(read, caplog):
    floor, _ = read(xinst(("R.P.S",), [[(0, 0), (1, 0), (0, 0)], [(3, 0), (4, 0), (3, 0)]]))
    assert floor.rows == ("##P.S",) and "left out 1 station" in caplog.text
    floor, _ = read(".....\n.xxx.\n.xxx.\n.xxx.\n..g..\n.....")
    assert floor.rows[1:4] == (".PPP.", ".P#P.", ".P#P.")
    assert "2 places with 2 pods" in caplog.text


def test_league_and_rware_maps(read, caplog):
    floor, _ = read(LEAGUE.replace("\n", "\r\n"))
    assert floor.rows == ("........", "......#.", ".PPP....", "S.....#S", "########")
    indented = "\n" + "".join(f"    {row.upper()}\n" for row in RWARE.split())
    assert read(indented)[0].rows == (".......", ".PP.PP.", ".PP.P..", ".......", "..SS...")
    assert "League of Robot Runners" in caplog.text and "RWARE" in caplog.text


def test_stations_staffs_some_of_those_drawn(read):
    assert read(TWO_STATIONS, stations=1)[0].rows[-1] == "bS#####"
    assert read(RWARE, stations=1)[0].rows[-1] == "..S...."
    assert not read(xinst(), replenish_stations=0)[0].replenish_lanes


@pytest.mark.parametrize(
    "text",
    [
        league("E." * 300, ".." * 300, "S@" * 300, ".." * 300),
        "\n".join(["bS#" * 300, "..." * 300, "PPP" * 300]),
    ],
    ids=["league", "text"],
)
def test_more_stations_than_the_limit_may_be_drawn(read, text):
    with pytest.raises(InputError, match=r"300 pick stations.*stations="):
        read(text)
    floor, _ = read(text, stations=4)
    assert [4 * floor.xy(lane[0])[0] // floor.width for lane in floor.lanes] == [0, 1, 2, 3]


def test_a_folded_queue_snakes_through_its_block(read, caplog):
    floor, _ = read(FOLDED)
    assert queue(floor) == [(6, 3), (6, 4), (6, 5), (5, 5), (5, 4), (5, 3), (4, 3), (4, 4), (4, 5)]
    assert "robots enter at (4, 5)" in caplog.text
    assert floor.to_dict()["lanes"] == [list(map(list, queue(floor)))]


def test_chargers_and_pod_fill_on_a_drawn_floor(read, caplog):
    def counts(text, **keywords):
        return tuple(map("".join(read(text, **keywords)[0].rows).count, "P_C"))

    assert counts(TWO_STATIONS, battery_time=99, robots=5) == (2, 0, 2)
    assert "took over 2 storage places" in caplog.text
    assert counts(TWO_STATIONS.replace("PP", "P_", 1), chargers=1) == (3, 0, 1)
    assert counts(TWO_STATIONS.replace("PP", "CC", 1), battery_time=99) == (2, 0, 2)
    assert counts(TWO_STATIONS.replace("PP", "CC", 1), chargers=1) == (2, 1, 1)
    assert counts(TWO_STATIONS, pod_fill=0.5) == (2, 2, 0)


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
@pytest.mark.parametrize("name", ["xinst", "league", "rware", "folded"])
def test_a_floor_plays_by_the_rules_and_survives_an_instance_file(tmp_path, name, lanes):
    path = tmp_path / name
    path.write_text({"xinst": xinst(), "league": LEAGUE, "rware": RWARE, "folded": FOLDED}[name])
    rules = {"lanes": lanes, "conflict_free": True}
    env = gym.make("RMFS-v0", floor_file=path, orders=12, robots=2, turn_time=0.5, **rules)
    cost = play(env, "regret")[0].cost
    env.instance.save(tmp_path / "instance.json")
    path.unlink()
    instance = Instance.load(tmp_path / "instance.json")
    assert instance.floor == env.view.floor
    assert play(gym.make("RMFS-v0", instance=instance, **rules), "regret")[0].cost == cost


ENTITIES = '<!DOCTYPE Instance [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><Instance>&b;</Instance>'
REFUSED = {
    "2 tiers": xinst().replace("</Tiers>", '<Tier ID="1"/></Tiers>'),
    "entities": ENTITIES,
    "nested too deeply": "<Instance>" + "<a>" * 100_000,
    "truncated": xinst()[:900],
    "root 'Orders'": "<Orders><Order/></Orders>",
    "no waypoints": "<Instance/>",
    "diagonal": xinst(paths=[*HALL_PATHS, [(0, 0), (1, 1)]]),
    "not on a grid": xinst().replace('X="9.5"', 'X="10.1"'),
    "X of Waypoint '100' must be a number, not 'NaN'": xinst().replace('X="0.5"', 'X="NaN"'),
    "cells; the limit": xinst().replace('X="9.5"', 'X="900000.5"'),
    "share a cell": xinst().replace('X="9.5"', 'X="8.5"'),
    "waypoint '7'": xinst().replace("<Waypoint>101<", "<Waypoint>7<"),
    "speed must be a number": xinst(MaxVelocity=0),
    "above 0": xinst(MaxDeceleration=0),
    "no waypoint has a pick station": xinst([row.replace("S", ".") for row in HALL]),
    "cannot be reached": xinst(paths=[path for path in HALL_PATHS if (7, 2) not in path]),
    "League of Robot Runners.*no stations": league(".....", ".TTT.", "....."),
    "League of Robot Runners.*no shelves": league("E....", ".@@@.", "....."),
    "League of Robot Runners.*row 5 has 5 cells": LEAGUE[:-3],
    r"League of Robot Runners.*\(6, 1\).*'\?'": LEAGUE.replace("T", "?"),
    "RWARE.*no stations": RWARE.replace("g", "."),
    "RWARE.*row 5": RWARE[:-1],
    "belongs under instance": '{"format":1,"kind":"instance","floor":[]}',
    "another tool's JSON.*text maps.*xinst.*League.*RWARE": '{"name":"a","layout":["..","w."]}',
    "give its mapFile": '{"mapFile": "maps/a.map", "teamSize": 2}',
    "YAML": "agents:\n- name: a",
    "grid of numbers.*text maps.*xinst": "9,3,3\n9,1,0",
    "a grid of numbers": "[[0, 1], [1, 0]]",
    "a table.*text maps": "x;y;kind\n1;2;pod",
    "another tool's map": "wwww\nweew\nw..w",
    "is a picture.*text maps": b"\x89PNG\r\n",
    r"\(2, 1\).*holds 'Q'": "....\n.PQ.\n....\n#bS#",
    "0 pods": "",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_file_is_refused_by_name(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


def test_huge_xml_is_refused_before_it_is_parsed(read):
    with pytest.raises(InputError, match="too large"):
        read("<Instance><" + "<a/>" * xml_file.MAX_ELEMENTS)
    with pytest.raises(InputError, match="too large"):
        read("<Instance Name='" + "a" * 2 * xml_file.MAX_TAG + "'/>")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stations": 3}, "stations=3 is more than the 2"),
        ({"replenish_stations": 1}, "replenish_stations=1 is more than the 0"),
        ({"chargers": 4}, "would leave no pod"),
        ({"chargers": 0, "battery_time": 99}, "need a charger"),
        ({"aisles": 2}, "aisles cannot be combined with floor_file"),
    ],
)
def test_keywords_that_do_not_fit_the_file_are_refused(read, keywords, message):
    with pytest.raises(InputError, match=message):
        read(TWO_STATIONS, **keywords)
