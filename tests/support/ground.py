"""An env's floor and pods at the present moment, for rules that are checked by brute force."""

from collections import Counter
from functools import cache

import numpy as np
from history import Roads, records


class Ground:
    """Distances by NetworkX, and the pods' demand from the view."""

    def __init__(self, env):
        self.view = view = env.view
        self.roads = Roads(view.floor, view.rules.lanes)
        self.lanes = [[view.floor.xy(cell) for cell in lane] for lane in view.floor.lanes]
        self.places = sorted(self.roads.place_cells)
        self.to, self.back = cache(self.to), cache(self.back)
        trips = {place: self.trip(place, 0) + self.trip(place, 1) for place in self.places}
        self.remoteness = {p: np.mean([t < trips[p] for t in trips.values()]) for p in trips}

    def to(self, place, station):
        lane = self.lanes[station]
        return self.roads.between(place, lane[-1], True) + len(lane) - 1

    def back(self, place, station):
        return self.roads.between(self.lanes[station][0], place, True)

    def trip(self, place, station):
        return self.to(place, station) + self.back(place, station)

    def empty(self, place, other):
        return self.roads.between(place, other, False)

    def pod_places(self):
        return [(pod.x, pod.y) for pod in records(self.view.pods)]

    def free(self, lifted=None):
        taken = {place for pod, place in enumerate(self.pod_places()) if pod != lifted}
        return [place for place in self.places if place not in taken]

    def demands(self):
        wanted = Counter(self.view.lines.sku.tolist())
        pods = range(len(self.view.pods))
        return np.array([sum(wanted[sku] for sku in self.view.skus_on(pod)) for pod in pods])

    def rank(self, pod):
        """From 0 for the most wanted pod to 1 for the least."""
        demands = self.demands()
        return np.mean(demands > demands[pod]) + np.mean(demands == demands[pod]) / 2
