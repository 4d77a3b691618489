"""Suites of fixed instances, the costs known for them, and a policy's place among those."""
