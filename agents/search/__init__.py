"""Search over a base policy: `rollout`."""
