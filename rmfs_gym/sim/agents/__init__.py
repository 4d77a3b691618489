"""The paper's five agents: manager, order, station, pod and vehicle."""
