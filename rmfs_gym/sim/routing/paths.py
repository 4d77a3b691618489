"""Shortest paths and distances, without regard to other robots: phase 1 of Algorithm 2."""

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel, optional_part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.sim.routing.traffic import Traffic
from rmfs_gym.warehouse.floors.floor import LANE, POD
from rmfs_gym.warehouse.floors.network import UNREACHABLE


@kernel
def manhattan(roads: Roads, cell: int, other: int) -> int:
    return abs(roads.xs[cell] - roads.xs[other]) + abs(roads.ys[cell] - roads.ys[other])


@kernel
def can_pass(roads: Roads, cell: int, loaded: bool) -> bool:
    """Loaded robots keep to lanes, and nobody drives through a station."""
    return roads.kinds[cell] == LANE or (roads.kinds[cell] == POD and not loaded)


@entry
def empty_distance(traffic: Traffic, source: int, target: int) -> int:
    """Cells that an empty robot drives from one place to another."""
    roads, table = traffic.roads, traffic.empty
    if roads.floor.is_open:
        across = roads.place_xs[source] - roads.place_xs[target]
        return abs(across) + abs(roads.place_ys[source] - roads.place_ys[target])
    if table.row_of_place[source] == NONE:
        _measure_from(traffic, source)
    return table.rows[table.row_of_place[source], target]


@entry
def loaded_distance(traffic: Traffic, source: int, target: int) -> int:
    """Cells that a robot carries a pod from one place to another. Each call is a search."""
    if source == target:
        return 0
    start, goal = traffic.roads.place_cells[source], traffic.roads.place_cells[target]
    _flood(traffic, goal, traffic.roads.predecessors, True, start)
    return traffic.flood[start]


@entry
def measure_all(traffic: Traffic) -> bool:
    """Fill the table of empty distances, if it has a row for each place. Returns whether so."""
    table = traffic.empty
    is_complete = len(table.place_of_row) == len(table.row_of_place)
    if is_complete:
        for place in range(len(table.row_of_place)):
            if table.row_of_place[place] == NONE:
                _measure_from(traffic, place)
    return is_complete


@optional_part
def _measure_from(traffic: Traffic, source: int) -> None:
    roads, table = traffic.roads, traffic.empty
    row = table.cursor.next_row
    table.cursor.next_row = (row + 1) % len(table.place_of_row)
    if table.place_of_row[row] != NONE:
        table.row_of_place[table.place_of_row[row]] = NONE
    _flood(traffic, roads.place_cells[source], roads.successors, False, NONE)
    for place in range(len(roads.place_cells)):
        table.rows[row, place] = traffic.flood[roads.place_cells[place]]
    table.place_of_row[row] = source
    table.row_of_place[source] = row


@kernel
def _flood(traffic: Traffic, origin: int, neighbours: Array, loaded: bool, end: int) -> None:
    """Breadth-first search into `traffic.flood`, until it finds `end`."""
    distances, frontier = traffic.flood, traffic.frontier
    for cell in range(len(distances)):
        distances[cell] = UNREACHABLE
    distances[origin] = 0
    frontier[0] = origin
    done, found = 0, 1
    while done < found:
        cell = frontier[done]
        done += 1
        for direction in range(4):
            beside = neighbours[cell, direction]
            if beside == NONE or distances[beside] != UNREACHABLE:
                continue
            if beside == end:
                distances[end] = distances[cell] + 1
                return
            if can_pass(traffic.roads, beside, loaded):
                distances[beside] = distances[cell] + 1
                frontier[found] = beside
                found += 1


@kernel
def shortest_length(traffic: Traffic, start: int, goal: int, loaded: bool) -> int:
    """A leg starts at a place or a pick cell, and ends at a place or an entrance."""
    roads = traffic.roads
    if not loaded:
        return empty_distance(traffic, roads.owners[start], roads.owners[goal])
    if roads.kinds[goal] != POD:
        return roads.to_entrance[roads.owners[goal], start]
    if roads.kinds[start] == POD:
        return loaded_distance(traffic, roads.owners[start], roads.owners[goal])
    return roads.from_pick[roads.owners[start], goal]


@optional_part
def shortest_path(traffic: Traffic, start: int, goal: int, loaded: bool) -> int:
    """Write the leg's cells into `traffic.route`, and return its length."""
    roads = traffic.roads
    if not loaded and roads.floor.is_open:
        return _along_row_then_column(traffic, start, goal)
    between_places = roads.kinds[start] == POD and roads.kinds[goal] == POD
    outbound = between_places or roads.kinds[goal] != POD
    if between_places:
        _flood(traffic, goal, roads.predecessors, loaded, start if loaded else NONE)
        distances = traffic.flood[:]
    elif outbound:
        distances = roads.to_entrance[roads.owners[goal]]
    else:
        distances = roads.from_pick[roads.owners[start]]
    # The way home is traced backwards, since only distances from the station are stored.
    neighbours = roads.successors if outbound else roads.predecessors
    cell = start if outbound else goal
    length = distances[cell]
    for left in range(length, -1, -1):
        traffic.route[length - left if outbound else left].cell = cell
        for direction in range(4):
            beside = neighbours[cell, direction]
            is_nearer = beside != NONE and distances[beside] == left - 1
            if is_nearer and (left == 1 or can_pass(roads, beside, loaded)):
                cell = beside
                break
    return length


@kernel
def _along_row_then_column(traffic: Traffic, start: int, goal: int) -> int:
    roads = traffic.roads
    length = manhattan(roads, start, goal)
    cell = start
    for index in range(length):
        traffic.route[index].cell = cell
        if roads.xs[cell] != roads.xs[goal]:
            cell = roads.successors[cell, 0 if roads.xs[cell] < roads.xs[goal] else 2]
        else:
            cell = roads.successors[cell, 1 if roads.ys[cell] < roads.ys[goal] else 3]
    traffic.route[length].cell = goal
    return length


@kernel
def lower_bound(traffic: Traffic, cell: int, start: int, goal: int, loaded: bool) -> int:
    """At least this many cells remain. Holds for the leg that `shortest_path` last traced."""
    roads = traffic.roads
    if not loaded:
        return manhattan(roads, cell, goal) if roads.floor.is_open else traffic.flood[cell]
    if roads.kinds[goal] != POD:
        return roads.to_entrance[roads.owners[goal], cell]
    if roads.kinds[start] == POD:
        return manhattan(roads, cell, goal)
    from_pick = roads.from_pick[roads.owners[start]]
    return max(manhattan(roads, cell, goal), from_pick[goal] - from_pick[cell])
