"""The network that scores rows: its weights, its two forward passes, and its MaskablePPO policy."""

import lazy_loader

# Released models name their classes as members of this module.
__getattr__, _, _ = lazy_loader.attach(
    __name__, submod_attrs={"policy": ["RowScoringPolicy"], "head": ["RowHead"]}
)
