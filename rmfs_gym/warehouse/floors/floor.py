"""A floor as users meet it: a grid that can be stored, and seen as a graph."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from rmfs_gym.warehouse.floors.grid import LANE_TYPES, ONE_WAY, TWO_WAY, Grid
from rmfs_gym.warehouse.floors.network import network_of
from rmfs_gym.warehouse.floors.pictured import Pictured
from rmfs_gym.warehouse.floors.text_map import (
    ARROWS,
    BUFFER,
    KIND_OF_SYMBOL,
    LANE,
    PICK,
    POD,
    STEPS,
    WALL,
)

if TYPE_CHECKING:
    import networkx as nx

__all__ = [
    "ARROWS",
    "BUFFER",
    "KIND_OF_SYMBOL",
    "LANE",
    "LANE_TYPES",
    "ONE_WAY",
    "PICK",
    "POD",
    "STEPS",
    "TWO_WAY",
    "WALL",
    "Floor",
]


@dataclass(frozen=True)
class Floor(Grid, Pictured):
    """The map of a warehouse: rows of text, and for an imported floor its moves and queues."""

    @property
    def is_classic(self) -> bool:
        """Whether files of format 1 can hold this floor."""
        has_queues = all(len(lane) > 1 for lane in self.lanes)
        return has_queues and not (self.moves or self.queues or len(self.cells_of("_CR")))

    def graph(self, lanes: str = ONE_WAY) -> "nx.DiGraph[Any]":
        """The moves of an empty robot, between nodes (x, y) that have a `kind`."""
        return network_of(self, lanes).graph()

    def to_dict(self) -> dict[str, Any]:
        """The floor's fields in an instance file."""
        document: dict[str, Any] = {"floor": list(self.rows)}
        if self.moves:
            document["moves"] = list(self.moves)
        if self.queues:
            document["lanes"] = [list(map(list, queue)) for queue in self.queues]
        return document

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        return cls(document["floor"], document.get("moves", ()), document.get("lanes", ()))
