"""The paper's experiments, played again."""
