"""Policies by name, file or import path, and in every form that a user may give."""

import lazy_loader

# Pickles of earlier releases look for `_FunctionPolicy` here.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "forms": ["_FunctionPolicy"],
        "loading": ["make_policy"],
        "names": ["policy_names", "split_spec"],
    },
)
