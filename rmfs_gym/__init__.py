"""A Gymnasium environment for robotic mobile fulfillment systems."""
