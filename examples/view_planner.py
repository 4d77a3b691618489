"""A planner that reads only the public `view`. It plays exactly like the built-in `ssia`."""

from typing import Any

import numpy as np

import rmfs_gym


class Auctioneer:
    """Each new task joins the queue of the robot that would reach its pod first."""

    rules = {"pod_rule": "auction"}  # noqa: RUF012

    def reset(self, env: Any) -> None:
        self.view = env.unwrapped.view  # it stays current as the episode goes on
        self.owners: dict[int, int] = {}  # task -> robot, in the order of the queues

    def __call__(self, observation: dict[str, np.ndarray]) -> int:
        view = self.view
        if view.is_order_decision or view.is_storage_decision:
            return 0  # what the default rule proposes
        rows, robots = view.tasks, view.robots
        self.tasks, self.pods, legal = rows.task.tolist(), rows.pod.tolist(), rows.legal

        # A pod that is bound for a station will most likely go straight on to its other tasks.
        bound = robots.pod[robots.task >= 0] if view.rules.station_to_station else []
        is_open = (rows.kind != "charge") & ~np.isin(self.pods, bound)
        row_of = {self.tasks[row]: row for row in np.flatnonzero(is_open).tolist()}
        self.owners = {task: robot for task, robot in self.owners.items() if task in row_of}

        if new_rows := [row for task, row in row_of.items() if task not in self.owners]:
            # When each robot expects to finish its queue, and with which pod.
            self.ends: list[tuple[float, int | None]] = [(time, None) for time in robots.free_at]
            for task, robot in self.owners.items():
                self.enqueue(row_of[task], robot)
            self.assign(new_rows)

        for task, robot in self.owners.items():
            if robot == view.robot and legal[row_of[task]]:
                return row_of[task]
        if observation["action_mask"][-1]:
            return view.wait_action
        choices = np.flatnonzero(legal & (rows.kind != "charge")).tolist()
        return min(choices, key=lambda row: view.robot_time(view.robot, self.pods[row]))

    def assign(self, new_rows: list[int]) -> None:
        """Oldest first, each to its lowest bidder. Change this for a planner of your own."""
        for row in new_rows:
            self.enqueue(row, int(np.argmin(self.bids(row))))

    def bids(self, row: int) -> list[float]:
        return [self.bid(row, robot) for robot in range(len(self.ends))]

    def bid(self, row: int, robot: int) -> float:
        """When the robot would reach the task's pod, after its queue."""
        time, last_pod = self.ends[robot]
        if last_pod is None:
            return time + self.view.robot_time(robot, self.pods[row])
        return time + self.view.empty_time(last_pod, self.pods[row])

    def enqueue(self, row: int, robot: int) -> None:
        self.ends[robot] = self.bid(row, robot) + self.view.task_time(row), self.pods[row]
        self.owners[self.tasks[row]] = robot


if __name__ == "__main__":
    policies = {"ssia": "ssia", "auctioneer": Auctioneer()}
    print(rmfs_gym.compare(policies, episodes=3, orders=50))
