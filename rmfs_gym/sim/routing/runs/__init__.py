"""Routing with physics: the three phases of Algorithm 2, over straight runs."""
