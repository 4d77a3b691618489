"""The keywords that say how an instance is played. They never change the instance itself."""

from dataclasses import dataclass

from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.floor import LANE_TYPES, ONE_WAY, TWO_WAY
from rmfs_gym.warehouse.options import Options, option

ORDER_RULES = ("auction", "fifo", "nearby", "policy")
POD_RULES = ("auction", "policy")
STORAGE_RULES = ("fixed", "random", "nearest", "manhattan", "turnover", "policy", "any")
CHARGE_RULES = ("threshold", "policy")
IDLE_RULES = ("stay", "policy")
WAIT_RULES = ("change", "station")
OBSERVATIONS = ("features", "entities", "flat")
AUTO = "auto"
# The flat observation has this many rows, unless `candidates` is set.
FLAT_CANDIDATES = 6


@dataclass(frozen=True)
class Rules(Options):
    """Routing, and which decisions the policy takes."""

    lanes: str = option(ONE_WAY, str, "one-way or two-way lanes", choices=LANE_TYPES)
    conflict_free: bool | None = option(
        None, bool, "robots avoid each other (default: on two-way lanes, and with a `robot_size`)"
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
        "features", str, "entities adds the raw state; flat is one vector", choices=OBSERVATIONS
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
    candidates: int | None = option(
        None, int, "show only so many of the most promising rows (default: all)", (1, 1024)
    )
    extras: bool = option(False, bool, "add the extras to the observation, needed or not")
    idle_rule: str = option(
        "stay", str, "policy lets the policy direct a robot that has no task", choices=IDLE_RULES
    )
    wait_rule: str = option(
        "change",
        str,
        "a robot that waits is asked again at any change, or only for another station's task",
        choices=WAIT_RULES,
    )

    @property
    def is_flat(self) -> bool:
        return self.observation == "flat"

    @property
    def candidate_rows(self) -> int:
        """0 if the table lists all rows."""
        return self.candidates or (FLAT_CANDIDATES if self.is_flat else 0)

    @property
    def avoids_conflicts(self) -> bool:
        return self.lanes == TWO_WAY if self.conflict_free is None else self.conflict_free
