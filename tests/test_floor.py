import gymnasium as gym
import networkx as nx
import pytest
from helpers import ROOT, play

import rmfs_gym
from rmfs_gym import Floor, InputError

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
