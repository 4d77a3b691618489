"""The paper's dispatching methods and other classic ones, all acting through `step`."""
