"""Named arrays that compiled code receives as a single pointer.

Numba passes a tuple of arrays by value, which makes calls and compilation slow once there are
dozens. A `Bundle` keeps a header with the addresses and shapes of its arrays; in compiled code
`bundle.name` reads that header. Its state lies in one block of memory, so a copy is one `memcpy`.
With NUMBA_DISABLE_JIT=1 it is a plain object.
"""

import copy
import hashlib
import math
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias, TypeVar

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from rmfs_gym.compiled.bundle_type import (
    BLOCK_WORDS,
    BundleType,
    FieldArray,
    HeaderField,
    copy_block,
)
from rmfs_gym.compiled.kernels import UNCOUNTED

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
# What a copy does with a field: duplicates it, refers to the same data, or starts from zeros.
FieldRole: TypeAlias = Literal["state", "shared", "scratch"]
AnyBundle = TypeVar("AnyBundle", bound="Bundle")

# Arrays begin at a cache line of their block, so that records of 32 or 64 bytes touch only one.
CACHE_LINE = 64


class Field:
    """Makes a bundle's array when Python first asks for it, which most copies never do."""

    def __init__(self, kind: Any, ndim: int, role: FieldRole) -> None:
        self.is_bundle = isinstance(kind, type) and issubclass(kind, Bundle)
        self.kind = kind if self.is_bundle else np.dtype(kind)
        self.ndim, self.role = ndim, role  # 0 dimensions for a single record or bundle

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, bundle: "Bundle | None", owner: type) -> Any:
        if bundle is None:
            return self
        array = bundle._array(self.name)
        value = bundle.__dict__[self.name] = array if self.ndim else array[0]
        return value


def field(kind: Any, ndim: int = 1, role: FieldRole = "state") -> Any:
    return Field(kind, ndim, role)


def record(**fields: Any) -> np.dtype[Any]:
    """A dtype whose items have attributes, in compiled code and in Python alike."""
    if hidden := [name for name in fields if hasattr(np.record, name)]:
        raise TypeError(f"NumPy's own attribute would hide the field {hidden[0]} in plain Python")
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


class MemoryMap(NamedTuple):
    """What a bundle has in common with its copies."""

    arrays: dict[str, tuple[int, tuple[int, ...]]]  # the offset in its block, and the shape
    shared: dict[str, Array]
    sizes: dict[str, int]  # of the blocks
    header: Array  # with offsets in place of addresses
    in_block: dict[str, Array]  # 1 for the header's words that point into that block


class Bundle:
    """Subclasses declare `field`s. A constructor argument is a field's value, or its shape."""

    _fields: ClassVar[dict[str, Field]] = {}
    _numba_type_: ClassVar[BundleType]
    _words: ClassVar[dict[str, int]]
    _address: int
    # True if it was pickled with other fields. It is then empty, and its owner must rebuild it.
    is_outdated = False
    old_state: dict[str, Any]  # the fields that it was pickled with, in that case

    def __init_subclass__(cls) -> None:
        own = {name: item for name, item in vars(cls).items() if isinstance(item, Field)}
        cls._fields = cls._fields | own
        fields, word = [], BLOCK_WORDS
        for name, item in cls._fields.items():
            fields.append(HeaderField(name, _numba_type(item), word, item.role == "state"))
            word += 1 + item.ndim
        cls._words = {each.name: each.word for each in fields}
        parent = getattr(cls, "_numba_type_", None)
        # The cache goes by the names of types, so this one changes with the fields.
        digest = hashlib.sha256(repr((fields, parent)).encode()).hexdigest()[:16]
        name = f"{cls.__module__}.{cls.__name__}.{digest}"
        cls._numba_type_ = BundleType(name, tuple(fields), word, parent)

    def __init__(self, **values: Any) -> None:
        layout = self._lay_out(values)
        children = {name: values[name] for name, item in self._fields.items() if item.is_bundle}
        self._attach(layout, np.zeros(layout.sizes["state"], np.uint8), children)
        for name in layout.arrays:
            if not isinstance(values.get(name, 1), int | tuple):
                self._array(name)[:] = values[name]

    def seen_as(self, base: type[AnyBundle]) -> AnyBundle:
        """The same memory as a bundle of a base class, which lacks this class's own fields."""
        view = object.__new__(base)
        view.__dict__.update({name: getattr(self, name) for name in base._fields})
        view._header = self._header[: base._numba_type_.words].copy()
        view._address, view._lists = view._header.ctypes.data, self._lists
        return view

    def watch(self, name: str, key: str) -> Array:
        """One field of a record, as an array of one item: the quickest way to read it."""
        return self._array(name)[key]

    def __getstate__(self) -> dict[str, Any]:
        state = {}
        for name, item in self._fields.items():
            if item.role == "scratch":
                state[name] = np.shape(getattr(self, name)) or 1
            else:
                state[name] = getattr(self, name) if item.is_bundle else self._array(name)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickled arrays may be read-only, or the caller's own bytes, so none is kept."""
        if not self._fits(state):
            self.is_outdated, self.old_state = True, state
            return
        owned = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in state.items()}
        Bundle.__init__(self, **owned)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        if "_layout" not in self.__dict__:
            return self  # from `seen_as`: it owns nothing
        children = {
            name: copy.deepcopy(child, memo) if self._fields[name].role == "state" else child
            for name, child in self._children.items()
        }
        clone = object.__new__(type(self))
        clone._attach(self._layout, self._blocks["state"].copy(), children)
        return clone

    @classmethod
    def _fits(cls, state: dict[str, Any]) -> bool:
        def fits(item: Field, value: Any) -> bool:
            if item.is_bundle:
                return not any(child.is_outdated for child in (value if item.ndim else [value]))
            return item.role == "scratch" or value.dtype == item.kind

        return state.keys() == cls._fields.keys() and all(
            fits(item, state[name]) for name, item in cls._fields.items()
        )

    @classmethod
    def _lay_out(cls, values: dict[str, Any]) -> MemoryMap:
        header = np.zeros(cls._numba_type_.words, np.int64)
        in_block = {role: np.zeros_like(header) for role in ("state", "scratch")}
        layout = MemoryMap({}, {}, dict.fromkeys(in_block, 0), header, in_block)
        owned = []
        for name, item in cls._fields.items():
            if item.is_bundle:
                continue
            value, word = values.get(name, 0 if item.ndim else 1), cls._words[name]
            is_shape = isinstance(value, int | tuple)
            shape = (
                (value if isinstance(value, tuple) else (value,)) if is_shape else np.shape(value)
            )
            shape = (0,) * item.ndim if name not in values and item.ndim else shape
            assert len(shape) == max(item.ndim, 1), name
            header[word + 1 : word + 1 + item.ndim] = shape[: item.ndim]
            if item.role == "shared":
                array = np.zeros(shape, item.kind) if is_shape else value
                layout.shared[name] = np.require(array, item.kind, ("C", "A")).view(item.kind)
                header[word] = layout.shared[name].ctypes.data
            else:
                owned.append((math.prod(shape) * item.kind.itemsize, name, shape))
        # The small arrays, which every step reads, come first and so share a few pages of memory.
        for size, name, shape in sorted(owned):
            role, word = cls._fields[name].role, cls._words[name]
            header[word], in_block[role][word] = layout.sizes[role], 1
            layout.arrays[name] = layout.sizes[role], shape
            layout.sizes[role] += size + -size % CACHE_LINE
        header[1], in_block["state"][0] = layout.sizes["state"], 1
        return layout

    def _attach(
        self,
        layout: MemoryMap,
        state: Array,
        children: dict[str, Any],
        scratch: Array | None = None,
        header: Array | None = None,
    ) -> None:
        self._layout, self._children = layout, children
        scratch = np.zeros(layout.sizes["scratch"], np.uint8) if scratch is None else scratch
        self._blocks = {"state": state, "scratch": scratch}
        starts = sum(
            layout.in_block[role] * block.ctypes.data for role, block in self._blocks.items()
        )
        self._header: Array = np.add(layout.header, starts, out=header)
        self._lists: list[Array] = []
        for name, child in children.items():
            word = self._words[name]
            if self._fields[name].ndim:
                child = children[name] = list(child)
                self._lists.append(np.array([bundle._address for bundle in child], np.int64))
                self._header[word : word + 2] = self._lists[-1].ctypes.data, len(child)
            else:
                self._header[word] = child._address
            self.__dict__[name] = child
        self._address = self._header.ctypes.data

    def _array(self, name: str) -> Array:
        item = self._fields[name]
        if item.role == "shared":
            return self._layout.shared[name]
        offset, shape = self._layout.arrays[name]
        return np.ndarray(shape, item.kind, self._blocks[item.role].data, offset)


def restore(target: Bundle, source: Bundle) -> None:
    """Give `target` the state of `source`. One must be a deep copy of the other."""
    target._blocks["state"][:] = source._blocks["state"]
    for name, child in target._children.items():
        if target._fields[name].role == "state" and isinstance(child, Bundle):
            restore(child, source._children[name])


@overload(restore, jit_options=UNCOUNTED)
def _compiled_restore(target: Any, source: Any) -> Any:
    def implementation(target: Any, source: Any) -> None:
        copy_block(target, source)

    return implementation


def _numba_type(item: Field) -> Any:
    element = item.kind._numba_type_ if item.is_bundle else numba.from_dtype(item.kind)
    return FieldArray(element, item.ndim, "C") if item.ndim else element
