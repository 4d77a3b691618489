"""Schedule files and their checker, which shares no logic with the simulator."""
