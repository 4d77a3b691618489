"""The choices that a policy is offered, and the rules that can take them instead."""
