"""The keywords that say how an instance is played. They never change the instance itself."""

from dataclasses import dataclass

from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.floor import LANE_TYPES, ONE_WAY, TWO_WAY
from rmfs_gym.warehouse.options import Options, option

ORDER_RULES = ("auction", "fifo", "nearby", "policy")
POD_RULES = ("auction", "policy")


@dataclass(frozen=True)
class Rules(Options):
    """Routing, and which decisions the policy takes."""

    lanes: str = option(ONE_WAY, str, "one-way or two-way lanes", choices=LANE_TYPES)
    conflict_free: bool | None = option(
        None, bool, "robots occupy cells and avoid each other (default: on two-way lanes)"
    )
    order_rule: str = option("auction", str, "who chooses the next order", choices=ORDER_RULES)
    pod_rule: str = option("auction", str, "who chooses the pod for a line", choices=POD_RULES)
    dispatch_period: float = option(
        0.0, float, "send robots only at multiples of this many seconds; 0 is at once", (0, 3600)
    )
    max_tasks: int | None = option(
        None, int, "rows of the table (default: ample for generated orders)", (1, limits.TABLE_ROWS)
    )
    shortlist: int = option(16, int, "backlog orders offered in an order decision", (1, 256))
    strict: bool = option(False, bool, "raise an error on an illegal action")

    @property
    def avoids_conflicts(self) -> bool:
        return self.lanes == TWO_WAY if self.conflict_free is None else self.conflict_free
