"""Where pods are lifted, carried and stored."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.ground import PLACES, STATIONS, STORAGE
from rmfs_gym.schedule.model import NEVER, Schedule, Violation
from rmfs_gym.schedule.rules.driving import at_steps
from rmfs_gym.schedule.rules.spans import Span, crowded_moments
from rmfs_gym.schedule.trajectories import TOLERANCE, Trip


def trips_by_pod(schedule: Schedule) -> dict[int, list[Trip]]:
    trips = defaultdict(list)
    for trip in sorted(schedule.trajectories.trips, key=lambda trip: trip.lifted):
        trips[trip.pod].append(trip)
    return trips


def check_lifts(schedule: Schedule) -> Iterator[Violation]:
    trajectories = schedule.trajectories
    rows = np.flatnonzero(trajectories.pod_changed)
    astray = trajectories.moved[rows] | (trajectories.loaded[rows] & trajectories.loaded[rows - 1])
    yield from at_steps(trajectories, rows[astray], "pod-home", "changes its pod on the way")
    hasty = trajectories.elapsed[rows] < schedule.terms.lift_time - TOLERANCE
    yield from at_steps(trajectories, rows[hasty], "lift", "lifts or stores too fast")


def check_pods(schedule: Schedule) -> Iterator[Violation]:
    """A pod is with one robot at a time, from the start of its lift to the end of its store."""
    terms = schedule.terms
    for pod, trips in trips_by_pod(schedule).items():
        held = [Span(trip.lifted - terms.lift_time, trip.stored, trip.robot) for trip in trips]
        for time, robots in crowded_moments(held, 1):
            yield Violation("pod-once", f"robots {robots} both have pod {pod} at {time:.2f} s")
        home = place = schedule.pod_cells[pod]
        for trip in trips:
            if trip.origin != place:
                what = f"lifts pod {pod} in {trip.origin} at {trip.lifted:.2f} s"
                yield Violation("pod-home", f"robot {trip.robot} {what}, but it is in {place}")
            place = trip.destination
            is_free_to = terms.storage_rule != "fixed" and schedule.ground.symbol(place) in STORAGE
            if trip.stored < NEVER and place != home and not is_free_to:
                what = f"stores pod {pod} in {place} at {trip.stored:.2f} s"
                yield Violation("pod-home", f"robot {trip.robot} {what}, where it may not stand")


def check_places(schedule: Schedule) -> Iterator[Violation]:
    """A pod takes up a place from when it is driven in until its next lift ends."""
    trajectories, trips = schedule.trajectories, trips_by_pod(schedule)
    arrivals = np.flatnonzero(trajectories.moved | trajectories.is_first)
    stores = np.array([trip.store_row for trip in trajectories.trips], np.int64)
    driven_in = trajectories.time[arrivals[np.searchsorted(arrivals, stores, "right") - 1]]
    since_of = dict(zip(stores.tolist(), driven_in.tolist(), strict=True))
    stays = defaultdict(list)
    for pod, place in enumerate(schedule.pod_cells):
        since = 0.0
        for trip in trips.get(pod, ()):
            stays[place].append(Span(since, trip.lifted, pod))
            place, since = trip.destination, max(since_of[trip.store_row], trip.lifted)
            since = since if trip.stored < NEVER else NEVER
        stays[place].append(Span(since, NEVER, pod))
    for place, spans in stays.items():
        if len(spans) == 1:  # as most are, and the search is slow
            continue
        for time, pods in crowded_moments(spans, 1):
            yield Violation("place", f"pods {pods} both stand in {place} at {time:.2f} s")


def check_carrying(schedule: Schedule) -> Iterator[Violation]:
    """A loaded robot enters no place but the one where its trip ends."""
    trajectories, ground = schedule.trajectories, schedule.ground
    in_place = ground.is_any(PLACES, ground.numbers(trajectories.x, trajectories.y))
    rows = np.flatnonzero(trajectories.moved & trajectories.loaded & in_place)
    lifts = [trip.lift_row for trip in trajectories.trips]
    wrong = in_place[rows - 1]
    trips = (
        trajectories.trips[index - 1] for index in np.searchsorted(lifts, rows, "right").tolist()
    )
    for index, (cell, trip) in enumerate(zip(trajectories.cells_of(rows), trips, strict=True)):
        is_own = schedule.terms.storage_rule == "fixed" and cell == schedule.pod_cells[trip.pod]
        wrong[index] |= not is_own and (cell != trip.destination or trip.stored == NEVER)
    yield from at_steps(trajectories, rows[wrong], "loaded", "carries a pod through the pods")


def check_stations(schedule: Schedule) -> Iterator[Violation]:
    """A robot holds a place at a station at least from when it heads there with its pod."""
    trajectories, terms, ground = schedule.trajectories, schedule.terms, schedule.ground
    at_station = ground.is_any(STATIONS, ground.numbers(trajectories.x, trajectories.y))
    leaves = trajectories.moved & at_station[trajectories.before]
    rows = np.flatnonzero(leaves | trajectories.pod_changed | trajectories.is_first)
    times = np.where(
        leaves[rows], trajectories.time[rows - 1], trajectories.time[rows] - terms.lift_time
    )
    spans = defaultdict(list)
    for index in np.flatnonzero(leaves[rows]).tolist():
        row = rows[index]
        visit = Span(float(times[index - 1]), float(times[index]), int(trajectories.robot[row]))
        spans[trajectories.cell(row - 1)].append(visit)
    for cell, held in spans.items():
        for time, robots in crowded_moments(held, terms.buffer + 1):
            where = f"the station at {cell} at {time:.2f} s"
            yield Violation("buffer", f"robots {robots} are more than the places of {where}")
    if not terms.station_to_station:
        rows = np.flatnonzero(
            (trajectories.moved & at_station) | trajectories.pod_changed | trajectories.is_first
        )
        again = rows[1:][trajectories.moved[rows[1:]] & trajectories.moved[rows[:-1]]]
        what = "brings its pod to a second station without storing it,"
        yield from at_steps(trajectories, again, "store-first", what)
