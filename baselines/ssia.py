"""The sequential single-item auction of section 4.2.1."""

from rmfs_gym.baselines.plan import Plan, Planner, award
from rmfs_gym.compiled.compiler import entry
from rmfs_gym.sim.state import Known


class Ssia(Planner):
    """Each new task, oldest first, goes to the robot with the lowest bid (Eq. 4)."""

    def _assign(self, sim: Known, plan: Plan) -> None:
        _auction_in_turn(sim, plan)


@entry
def _auction_in_turn(sim: Known, plan: Plan) -> None:
    while plan.count.pending:
        award(sim, plan, 0)
