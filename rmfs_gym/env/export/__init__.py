"""Turns an episode into a schedule or a snapshot, by replaying it with tracks switched on."""
