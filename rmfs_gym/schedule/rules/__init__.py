"""The rules of the model. Each function yields the violations that it finds in a schedule."""
