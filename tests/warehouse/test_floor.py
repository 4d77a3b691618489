from collections import Counter

import gymnasium as gym
import networkx as nx
import pytest
from helpers import ROOT, play

import rmfs_gym
from rmfs_gym import Floor, InputError
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.floors.layout import generated_floor
from rmfs_gym.warehouse.floors.network import network_of

DRAWN = ROOT / "examples" / "data" / "floor.txt"


def test_default_floor_is_table_2():
    floor = rmfs_gym.generate_instance().floor
    graph = floor.graph()
    pods = [cell for cell, kind in graph.nodes(data="kind") if kind == "pod"]
    assert len(pods) == 1800
    assert nx.is_strongly_connected(graph)
    assert all(any(graph.nodes[near]["kind"] == "lane" for near in graph[pod]) for pod in pods)
    assert [floor.xy(lane[0])[1] for lane in floor.station_lanes] == [60 + 5] * 3
    lanes = graph.subgraph(cell for cell, kind in graph.nodes(data="kind") if kind == "lane")
    assert not any(lanes.has_edge(b, a) for a, b in lanes.edges)


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
@pytest.mark.parametrize(
    "floor",
    [{"aisles": 2, "cross_aisles": 1}, {"aisles": 3, "cross_aisles": 2}, {"floor_file": DRAWN}],
)
def test_distances_equal_networkx(floor, lanes):
    env = gym.make("RMFS-v0", orders=3, robots=2, lanes=lanes, **floor)
    env.reset(seed=0)
    view = env.view
    graph = view.floor.graph(lanes)
    kinds = dict(graph.nodes(data="kind"))
    pods = [view.floor.xy(cell) for cell in view.floor.pod_cells]
    open_road = graph.subgraph(cell for cell in graph if kinds[cell] in ("lane", "pod"))
    for pod in range(0, len(pods), 7):
        found = nx.single_source_shortest_path_length(open_road, pods[pod])
        assert [view.empty_distance(pod, other) for other in range(len(pods))] == [
            found[cell] for cell in pods
        ]
        for station, lane in enumerate(view.floor.station_lanes):
            ends = [pods[pod], *map(view.floor.xy, lane)]
            loaded = graph.subgraph([c for c in graph if kinds[c] == "lane"] + ends)
            assert view.loaded_distances(pod, station) == (
                nx.shortest_path_length(loaded, ends[0], ends[1]),
                nx.shortest_path_length(loaded, ends[1], ends[0]),
            )


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_drawn_floor_with_walls_runs_conflict_free(lanes):
    env = gym.make("RMFS-v0", floor_file=DRAWN, orders=40, lanes=lanes, conflict_free=True)
    assert play(env, "regret")[0].conflict_share > 0


def test_distances_measured_on_demand_give_the_same_episode(monkeypatch):
    from rmfs_gym.sim.routing import traffic

    def cost():
        traffic._empty_distances.cache_clear()
        return play(gym.make("RMFS-v0", floor_file=DRAWN, orders=30))[0].cost

    whole_table = cost()
    monkeypatch.setattr(traffic, "EMPTY_TABLE_ENTRIES", 1000)
    assert cost() == whole_table
    traffic._empty_distances.cache_clear()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["....", ".PX.", "....", "#bS#"], r"cell \(2, 1\).*'X'"),
        (["....", ".PP.", "...."], "0 stations"),
        (["b...", ".PP.", "....", "#bS#"], r"\(0, 0\).*leads to no station"),
        (["....", ".PP.", "....", "bSb#"], r"branches at cell \(1, 3\)"),
        (["P#..", "#PP.", "....", "#bS#"], r"pod at cell \(0, 0\).*faces no lane"),
        (["....", ".PP.", "..#.", "#bS#"], r"station at cell \(2, 3\).*no lane out"),
        (["....", ".PP.", ".#..", "#bS#"], r"entrance at cell \(1, 3\).*cannot be reached"),
        (["....>>P", ".PP.###", "....###", "#bS####"], r"\(6, 0\).*faces|\(6, 0\).*carried out"),
    ],
)
def test_unworkable_floor_is_refused_with_cell_and_reason(rows, message):
    with pytest.raises(InputError, match=message):
        Floor(rows).graph()


def generated(buffer=5, **layout):
    return generated_floor(Layout(**layout), buffer)


@pytest.mark.parametrize("pod_fill", [0.3, 0.5, 0.85])
def test_pod_fill_empties_every_part_of_the_floor_alike(pod_fill):
    floor = generated(pod_fill=pod_fill)
    assert len(floor.pod_cells) == round(1800 * pod_fill)
    assert floor.place_cells.tolist() == generated().pod_cells.tolist()
    # Patches of 120 places, which a random choice would fill with a deviation of 3 to 5 pods.
    patches = Counter((x // 18, y // 12) for x, y in map(floor.xy, floor.pod_cells))
    assert len(patches) == 15
    assert all(abs(pods - 120 * pod_fill) <= 4 for pods in patches.values())


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_replenishment_stations_and_chargers_join_the_floor(lanes):
    floor = generated(buffer=7, replenish_stations=2, chargers=4, pod_fill=0.9)
    assert [(floor.xy(lane[0])[1], len(lane)) for lane in floor.lanes] == [
        *[(floor.height - 1, 8)] * 3,
        *[(0, 8)] * 2,
    ]
    quarters = {
        (2 * x // floor.width, 2 * y // floor.height) for x, y in map(floor.xy, floor.charger_cells)
    }
    assert len(floor.charger_cells) == 4 and len(quarters) >= 3
    assert nx.is_strongly_connected(floor.graph(lanes))
    assert network_of(floor, lanes).is_open()
    assert generated().is_classic and not floor.is_classic


def test_no_route_passes_through_a_station_without_a_queue():
    floor = Floor([".....", ".PRP.", ".....", "..S.."])
    with pytest.raises(InputError, match="cannot be reached"):
        Floor(["..#..", ".PS.P", "..#.."]).graph()
    network, graph = network_of(floor, "unidirectional"), floor.graph()
    lanes = [cell for cell, kind in graph.nodes(data="kind") if kind == "lane"]
    assert not network.is_open()
    for station, (own,) in enumerate(floor.lanes):
        for cell in set(range(20)) - {own}:
            ends = floor.xy(cell), floor.xy(own)
            loaded = graph.subgraph([*lanes, *ends])
            assert network.to_entrance[station, cell] == nx.shortest_path_length(loaded, *ends)
            assert network.from_pick[station, cell] == nx.shortest_path_length(loaded, *ends[::-1])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"moves": ["0000"]}, "moves must be rows"),
        ({"moves": ["000g"] * 4}, "moves must be rows"),
        ({"moves": 7}, "moves must be rows"),
        ({"moves": ["8000", *["0000"] * 3]}, r"move \^ from cell \(0, 0\).*impossible"),
        ({"moves": ["0000"] * 4}, "faces no lane"),
        ({"lanes": 7}, "lists of"),
        ({"lanes": [[[2, 3], [1.0, 3]]]}, "whole numbers"),
        ({"lanes": [[[1, 3]]]}, "starts at each S"),
        ({"lanes": [[[2, 3], [2, 2]]]}, "not a b cell"),
        ({"lanes": [[[2, 3]]]}, "leads to no station"),
    ],
)
def test_stored_moves_and_lanes_are_checked(fields, message):
    with pytest.raises(InputError, match=message):
        Floor.from_dict({"floor": ["....", ".PP.", "....", "#bS#"], **fields}).graph()


def test_too_many_replenishment_stations_are_refused():
    with pytest.raises(InputError, match="lower replenish_stations to 3"):
        generated(aisles=2, replenish_stations=4)
