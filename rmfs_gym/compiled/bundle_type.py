"""How Numba sees a `Bundle`: as a pointer to its header.

The header begins with the address and the size of the block that holds the state. Each field's
address and axes follow.
"""

import operator
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_cast, lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, register_model, unbox
from numba.np.arrayobj import populate_array

BLOCK_WORDS = 2


class HeaderField(NamedTuple):
    name: str
    type: Any
    word: int
    is_state: bool


class BundleType(types.Type):
    def __init__(
        self, name: str, fields: tuple[HeaderField, ...], words: int, parent: "BundleType | None"
    ) -> None:
        super().__init__(name)
        self.fields = {field.name: field for field in fields}
        self.words, self.parent = words, parent

    def can_convert_to(self, context: Any, other: Any) -> Any:
        """A subclass's header begins as its base's does."""
        return Conversion.safe if other == self.parent else None


class FieldArray(types.Array):
    """Is never indexed from its end, which spares each access Numba's test for a negative index."""


register_model(BundleType)(models.OpaqueModel)
register_model(FieldArray)(models.ArrayModel)


@lower_cast(BundleType, BundleType)
def _as_base(context: Any, builder: Any, source: Any, target: Any, header: Any) -> Any:
    return header


@lower_builtin(operator.getitem, FieldArray, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args
    index = context.cast(builder, values[1], index_type, types.intp)
    if array_type.ndim == 1 and not context.enable_boundscheck:
        # The same as below, in a fraction of the instructions that LLVM would have to simplify.
        item = builder.gep(builder.extract_value(values[0], 4), [index], inbounds=True)
        return context.unpack_value(builder, array_type.dtype, item)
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
        return bundle_type.fields[name].type if name in bundle_type.fields else None


def _word(builder: Any, header: Any, index: int, kind: Any) -> Any:
    words = builder.bitcast(header, kind.as_pointer())
    loaded = builder.load(builder.gep(words, [cgutils.intp_t(index)]))
    # A header never changes, so LLVM may keep its words in registers.
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


@lower_getattr_generic(BundleType)
def _get_field(context: Any, builder: Any, bundle_type: BundleType, header: Any, name: str) -> Any:
    _, field, first, _ = bundle_type.fields[name]
    kind = context.get_value_type(field)
    if not isinstance(field, types.Array):
        return _word(builder, header, first, kind)
    data = _word(builder, header, first, kind.elements[4])
    shape = [_word(builder, header, first + 1 + n, cgutils.intp_t) for n in range(field.ndim)]
    itemsize = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(field.dtype)))
    if field.ndim == 1:
        # Numba's array: meminfo, parent, items, item size, data, shape and strides.
        array = ir.Constant(kind, [None, None, 0, itemsize, None, None, [itemsize]])
        for value, place in ((shape[0], 2), (data, 4), (shape[0], [5, 0])):
            array = builder.insert_value(array, value, place)
        return array
    array = context.make_array(field)(context, builder)
    strides = [itemsize]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(length, strides[0]))
    populate_array(array, data, shape, strides, itemsize, meminfo=None)
    return array._getvalue()


@intrinsic
def copy_block(_: Any, target: Any, source: Any) -> Any:
    def copy(builder: Any, kind: BundleType, headers: Any) -> None:
        blocks = [_word(builder, header, 0, cgutils.voidptr_t) for header in headers]
        cgutils.raw_memcpy(builder, *blocks, _word(builder, headers[0], 1, cgutils.intp_t), 1)
        for field in kind.fields.values():
            if field.is_state and isinstance(field.type, BundleType):
                inner = [_word(builder, h, field.word, cgutils.voidptr_t) for h in headers]
                copy(builder, field.type, inner)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        copy(builder, target, values)

    return types.void(target, target), generate
