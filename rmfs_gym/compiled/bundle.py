"""Named arrays that compiled code receives as a single pointer.

Numba passes a tuple of arrays by value, which makes calls and compilation slow once there are
dozens. A `Bundle` owns ordinary NumPy arrays and keeps a header with their addresses and shapes;
in compiled code `bundle.name` reads that header. With NUMBA_DISABLE_JIT=1 it is a plain object.
"""

import copy
import operator
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
# What a copy does with a field: duplicates it, refers to the same data, or starts from zeros.
Role: TypeAlias = Literal["state", "shared", "scratch"]

WORDS_PER_FIELD = 4  # the address, and up to three axes


class Field(NamedTuple):
    kind: Any  # a dtype or a Bundle class
    ndim: int  # 0 for a single record or bundle
    role: Role


def field(kind: Any, ndim: int = 1, role: Role = "state") -> Any:
    return Field(kind, ndim, role)


def record(**fields: Any) -> np.dtype[Any]:
    """A dtype whose items have attributes, in compiled code and in Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        super().__init__(name)
        self.members = members


class FieldArray(types.Array):
    """Is never indexed from its end, which spares each access Numba's test for a negative index."""


class Bundle:
    """Subclasses declare `field`s. A constructor argument is a field's value, or its shape."""

    _fields: ClassVar[dict[str, Field]]
    _numba_type_: ClassVar[BundleType]
    _address: int

    def __init_subclass__(cls) -> None:
        cls._fields = {name: item for name, item in vars(cls).items() if isinstance(item, Field)}
        members = tuple((name, _numba_type(item)) for name, item in cls._fields.items())
        cls._numba_type_ = BundleType(f"{cls.__module__}.{cls.__name__}", members)

    def __init__(self, **values: Any) -> None:
        header: list[int] = []
        self._memory: dict[str, Any] = {}
        for name, (kind, ndim, _) in self._fields.items():
            value = values.get(name, 1 if ndim == 0 else None)
            if isinstance(value, Bundle):
                self._memory[name] = value
                header += [value._address, 0, 0, 0]
            else:
                array, value = _as_array(kind, ndim, value)
                self._memory[name] = array
                header += (array.ctypes.data, *array.shape, 0, 0)[:WORDS_PER_FIELD]
            setattr(self, name, value)
        self._header = np.array(header, np.int64)
        self._address = self._header.ctypes.data

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: self._memory[name].shape if item.role == "scratch" else self._memory[name]
            for name, item in self._fields.items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Bundle.__init__(self, **state)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        state = self.__getstate__()
        for name, item in self._fields.items():
            if item.role == "state":
                value = state[name]
                state[name] = copy.deepcopy(value) if isinstance(value, Bundle) else _clone(value)
        return type(self)(**state)


def _clone(array: Array) -> Array:
    # NumPy copies records field by field, which is many times slower than copying bytes.
    return array.view(np.uint8).copy().view(array.dtype)


def _is_bundle(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Bundle)


def _as_array(kind: Any, ndim: int, value: Any) -> tuple[Array, Any]:
    """The memory that compiled code sees, and the object that Python sees."""
    if _is_bundle(kind):
        return np.array([bundle._address for bundle in value], np.int64), list(value)
    if isinstance(value, int | tuple):
        value = np.zeros(value, kind)
    array = np.require(value, kind, ("C", "A")).view(kind)
    assert array.ndim == max(ndim, 1)
    return array, array[0] if ndim == 0 else array


def _numba_type(item: Field) -> Any:
    element = item.kind._numba_type_ if _is_bundle(item.kind) else numba.from_dtype(item.kind)
    return FieldArray(element, item.ndim, "C") if item.ndim else element


register_model(BundleType)(models.OpaqueModel)
register_model(FieldArray)(models.ArrayModel)


@lower_builtin(operator.getitem, FieldArray, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args
    index = context.cast(builder, values[1], index_type, types.intp)
    plain = types.Array(array_type.dtype, array_type.ndim, array_type.layout)
    get = context.get_function(operator.getitem, signature.return_type(plain, types.uintp))
    return get(builder, (values[0], index))


@unbox(BundleType)
def _unbox(bundle_type: BundleType, bundle: Any, unboxing: Any) -> NativeValue:
    address = unboxing.pyapi.object_getattr_string(bundle, "_address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _BundleAttributes(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle_type: BundleType, name: str) -> Any:
        return dict(bundle_type.members).get(name)


@lower_getattr_generic(BundleType)
def _get_field(context: Any, builder: Any, bundle_type: BundleType, header: Any, name: str) -> Any:
    index = [member for member, _ in bundle_type.members].index(name)
    member = bundle_type.members[index][1]

    def word(offset: int, kind: Any) -> Any:
        words = builder.bitcast(header, kind.as_pointer())
        loaded = builder.load(
            builder.gep(words, [ir.IntType(64)(index * WORDS_PER_FIELD + offset)])
        )
        # A header never changes, so LLVM may keep its words in registers.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if not isinstance(member, types.Array):
        return word(0, context.get_value_type(member))
    array = context.make_array(member)(context, builder)
    shape = [word(1 + axis, cgutils.intp_t) for axis in range(member.ndim)]
    itemsize = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(member.dtype)))
    strides = [itemsize]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(length, strides[0]))
    populate_array(array, word(0, array.data.type), shape, strides, itemsize, meminfo=None)
    return array._getvalue()
