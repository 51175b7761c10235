"""Hand a named tuple of arrays to compiled code by its address.

Numba copies every word of a tuple at each call, and at each use of a field. With some thirty arrays, those copies are
slow to compile, and a third of a small market's clearing.
"""

# mypy: allow-untyped-calls, allow-subclassing-any, allow-untyped-decorators

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Address(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"&{record}")

    def field(self, name: str) -> Any:
        kind = self.record[self.record.fields.index(name)]
        return _Address(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Address)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, address: _Address) -> None:
        super().__init__(manager, address, manager.lookup(address.record).get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        value.add_attribute("noalias")  # a tuple never changes, so a loop need read its fields only once
        return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Address

    def generic_resolve(self, address: _Address, name: str) -> Any:  # type: ignore[override, unused-ignore]
        return address.field(name) if name in address.record.fields else None


@lower_getattr_generic(_Address)
def _read_field(context: Any, builder: Any, address: _Address, pointer: Any, name: str) -> Any:
    place, kind = cgutils.gep_inbounds(builder, pointer, 0, address.record.fields.index(name)), address.field(name)
    return place if isinstance(kind, _Address) else impl_ret_borrowed(context, builder, kind, builder.load(place))


def _address_of(_typing: Any, record: Any) -> Any:
    return _Address(record)(record), lambda _context, builder, _, values: cgutils.alloca_once_value(builder, values[0])


address_of: Any = intrinsic(_address_of)
