"""Many envs in one compiled call."""
