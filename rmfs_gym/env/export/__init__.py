"""Turns an episode into a schedule or a snapshot, by replaying it with trajectories switched on."""
