"""Answers the library's requests about values and types from gdb."""

import re
from typing import Any

import gdb
from tmdb_host import BitField, Host, Operand, Shape

INTEGERS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL)
KINDS = {
    gdb.TYPE_CODE_FLT: "float",
    gdb.TYPE_CODE_PTR: "pointer",
    gdb.TYPE_CODE_STRUCT: "record",
    gdb.TYPE_CODE_UNION: "record",
}
QUOTED = r"""(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])+')"""
PIECE = QUOTED + r"(?: <repeats \d+ times>)?(?:\.\.\.)?"
# Text that stands alone, or else an address and the text that it points to.
TEXT = re.compile(rf"""({QUOTED})|(0x\w+(?: <[^"']*?>)?) {PIECE}(?:, {PIECE})*""")


def kind_of(plain_type: Any) -> str:
    if plain_type.code in (*INTEGERS, gdb.TYPE_CODE_ENUM):
        return "signed" if plain_type.is_signed else "unsigned"
    return KINDS.get(plain_type.code, "other")


def bit_fields(record: Any, start: int = 0) -> dict[str, BitField]:
    found: dict[str, BitField] = {}
    for field in record.fields():
        if getattr(field, "bitpos", None) is None:
            continue
        offset = start + field.bitpos
        if field.bitsize:
            found[field.name or ""] = {"offset": offset, "width": field.bitsize}
        elif field.is_base_class or not field.name:
            found = bit_fields(field.type.strip_typedefs(), offset) | found
    return found


def value_of(expression: str) -> Any:
    with gdb.with_parameter("may-call-functions", False):
        value = gdb.parse_and_eval(expression)
    if value.type.strip_typedefs().code in (
        gdb.TYPE_CODE_REF,
        gdb.TYPE_CODE_RVALUE_REF,
    ):
        return value.referenced_value()
    return value


def from_bytes(like: Any, content: bytes) -> Any:
    return gdb.Value(content, like.type)  # type: ignore[call-arg,arg-type]


class GdbValues(Host):
    def __init__(self) -> None:
        # While it serves a request, our hooks stand aside.
        self.busy = False

    def evaluate(self, expression: str) -> Operand:
        value = value_of(expression)
        plain_type = value.type.strip_typedefs()
        kind = kind_of(plain_type)
        return {
            "kind": kind,
            "size": plain_type.sizeof,
            "address": None if value.address is None else int(value.address),
            "bit_fields": bit_fields(plain_type) if kind == "record" else {},
        }

    def type_of(self, expression: str) -> Any:
        return value_of(expression).type

    def shape(self, of_type: Any) -> Shape:
        plain = of_type.strip_typedefs()
        kind, size = kind_of(plain), plain.sizeof
        if plain.code == gdb.TYPE_CODE_ARRAY:
            return Shape("array", size, [("", plain.target(), 0, 0)])
        if plain.code == gdb.TYPE_CODE_ENUM:
            return Shape(kind, size, [], {f.name: f.enumval for f in plain.fields()})
        if plain.code == gdb.TYPE_CODE_BOOL:
            return Shape("bool", size)
        if kind != "record":
            return Shape("char" if plain.name == "char" else kind, size)
        members = [
            ("" if f.is_base_class else f.name or "", f.type, f.bitpos, f.bitsize)
            for f in plain.fields()
            if getattr(f, "bitpos", None) is not None
        ]
        is_union = plain.code == gdb.TYPE_CODE_UNION
        return Shape("union" if is_union else kind, size, members)

    def format(self, expression: str, data: str) -> str:
        value = value_of(expression)
        if data:
            value = from_bytes(value, bytes.fromhex(data))
        self.busy = True
        try:
            # A class's pretty-printer would follow pointers in physical memory.
            # So does gdb itself, for the text behind a pointer.
            return TEXT.sub(r"\1\2", value.format_string(raw=True))
        finally:
            self.busy = False
