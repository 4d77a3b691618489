"""A floor's tables in the form that compiled code reads. Every env on that floor shares them."""

from functools import lru_cache

import numpy as np
from numpy import bool_, float32, float64, int8, int32

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.sim.codes import NONE
from rmfs_gym.warehouse.floors.network import UNREACHABLE, Network

FLOOR = record(
    is_open=bool_,  # see Network.is_open
    span=int32,  # no shortest loaded leg, and no crossing of the floor, is longer
    per_cell=float64,  # one over that
)


class Roads(Bundle):
    """Distances count cells. Those of stations run to and from the pick cell, with a load."""

    floor: Record = field(FLOOR, 0, "shared")
    kinds: Array = field(int8, 1, "shared")  # (cells,)
    owners: Array = field(
        int32, 1, "shared"
    )  # (cells,) the place or station that a cell belongs to
    xs: Array = field(int32, 1, "shared")  # (cells,)
    ys: Array = field(int32, 1, "shared")  # (cells,)
    successors: Array = field(int32, 2, "shared")  # (cells, 4)
    predecessors: Array = field(int32, 2, "shared")  # (cells, 4)
    to_entrance: Array = field(int32, 2, "shared")  # (stations, cells)
    from_pick: Array = field(int32, 2, "shared")  # (stations, cells)
    place_cells: Array = field(int32, 1, "shared")  # (places,)
    place_xs: Array = field(int32, 1, "shared")  # (places,)
    place_ys: Array = field(int32, 1, "shared")  # (places,)
    remoteness: Array = field(float32, 1, "shared")  # (places,) the share nearer to the pickers
    homes: Array = field(int32, 1, "shared")  # (pods,) the place where each starts
    vacancies: Array = field(int32, 1, "shared")  # the storage places that start empty
    chargers: Array = field(int32, 1, "shared")  # places
    offsets: Array = field(int32, 1, "shared")  # (4,) from a cell to the next in each direction
    lanes: Array = field(int32, 2, "shared")  # (stations, slots) the pick cell, then the buffer
    lane_lengths: Array = field(int32, 1, "shared")  # (stations,) the slot of the entrance
    to_station: Array = field(int32, 2, "shared")  # (places, stations)
    from_station: Array = field(int32, 2, "shared")  # (places, stations)
    between_stations: Array = field(int32, 2, "shared")  # (stations, stations)


@lru_cache(maxsize=16)
def roads_of(network: Network) -> Roads:
    floor = network.floor
    places = floor.place_cells
    ys, xs = np.divmod(np.arange(len(floor.kinds)), floor.width)
    lengths = np.array([len(lane) - 1 for lane in floor.lanes])
    owners = np.full(len(xs), NONE)
    owners[places] = np.arange(len(places))
    lanes = np.full((len(lengths), lengths.max() + 1), NONE)
    for station, lane in enumerate(floor.lanes):
        owners[list(lane)] = station
        lanes[station, : len(lane)] = lane
    to_station = network.to_entrance[:, places].T + lengths
    from_station = network.from_pick[:, places].T
    between_stations = network.from_pick[:, network.entrances] + lengths
    longest = max(to_station.max(), from_station.max(), between_stations.max())
    assert longest < UNREACHABLE
    trips = (to_station + from_station)[:, : len(floor.station_lanes)].sum(axis=1)
    span = int(max(longest, floor.width + floor.height))
    return Roads(
        floor=np.array([(network.is_open(), span, 1 / span)], FLOOR),
        kinds=floor.kinds,
        owners=owners,
        xs=xs,
        ys=ys,
        successors=network.successors,
        predecessors=network.predecessors,
        to_entrance=network.to_entrance,
        from_pick=network.from_pick,
        place_cells=places,
        place_xs=xs[places],
        place_ys=ys[places],
        remoteness=np.searchsorted(np.sort(trips), trips) / len(places),
        homes=owners[floor.pod_cells],
        vacancies=owners[floor.cells_of("_")],
        chargers=owners[floor.charger_cells],
        offsets=np.array([1, floor.width, -1, -floor.width]),
        lanes=lanes,
        lane_lengths=lengths,
        to_station=to_station,
        from_station=from_station,
        between_stations=between_stations,
    )
