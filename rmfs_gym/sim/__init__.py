"""The compiled event-driven simulator, with a module for each agent of the paper."""
