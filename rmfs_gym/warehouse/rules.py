"""The keywords that say how an instance is played. They never change the instance itself."""

from dataclasses import dataclass

from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.floor import LANE_TYPES, ONE_WAY, TWO_WAY
from rmfs_gym.warehouse.options import Options, option

ORDER_RULES = ("auction", "fifo", "nearby", "policy")
POD_RULES = ("auction", "policy")
STORAGE_RULES = ("fixed", "random", "nearest", "manhattan", "turnover", "policy")
CHARGE_RULES = ("threshold", "policy")
OBSERVATIONS = ("features", "entities")
AUTO = "auto"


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
    max_tasks: int | str | None = option(
        None,
        int,
        "rows of the table; auto fits it to the orders (default: ample for the paper's orders)",
        (1, limits.TABLE_ROWS),
        words=(AUTO,),
    )
    shortlist: int = option(16, int, "backlog orders offered in an order decision", (1, 256))
    strict: bool = option(False, bool, "raise an error on an illegal action")
    allow_wait: bool = option(True, bool, "a robot may wait although it could take a task")
    observation: str = option(
        "features", str, "entities adds the raw state to the observation", choices=OBSERVATIONS
    )
    hide_unreleased: bool = option(
        False, bool, "no feature, mask or rule depends on orders that are not released yet"
    )
    storage_rule: str = option(
        "fixed", str, "who chooses where a pod is stored", choices=STORAGE_RULES
    )
    station_to_station: bool = option(
        True, bool, "a pod goes straight to another station that wants it"
    )
    charge_rule: str = option(
        "threshold", str, "policy lets the policy charge a robot early", choices=CHARGE_RULES
    )

    @property
    def avoids_conflicts(self) -> bool:
        return self.lanes == TWO_WAY if self.conflict_free is None else self.conflict_free
