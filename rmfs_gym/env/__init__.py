"""The Gymnasium environment, its observation, and its batched and multi-agent forms."""
