"""Answers the library's requests about values and types from lldb."""

import re
from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import BitField, Failure, Host, Operand, Shape

PATH = r"[\w:]+(?:(?:\.|->)\w+|\[[^][]+\])*"
LAST_STEP = re.compile(
    rf"\*(?P<pointer>\**{PATH})"
    rf"|(?P<whole>{PATH})(?:\[(?P<index>[^][]+)\]|(?:\.|->)(?P<member>\w+))"
)


def check(error: Any) -> None:
    if error.Fail():
        message = error.GetCString() or "lldb gave no reason"
        diagnostic = re.findall(r"error: (?:<user expression \d+>\S* )?(.*)", message)
        raise Failure(diagnostic[-1] if diagnostic else message)


def kind_of(plain_type: Any) -> str:
    flags = plain_type.GetTypeFlags()
    if flags & (lldb.eTypeIsComplex | lldb.eTypeIsVector):
        return "other"
    if flags & lldb.eTypeIsEnumeration:
        return kind_of(plain_type.GetEnumerationIntegerType().GetCanonicalType())
    if plain_type.IsPointerType():
        return "pointer"
    if flags & lldb.eTypeIsFloat:
        return "float"
    if flags & lldb.eTypeIsScalar:
        return "signed" if flags & lldb.eTypeIsSigned else "unsigned"
    is_record = flags & (lldb.eTypeIsStructUnion | lldb.eTypeIsClass)
    return "record" if is_record else "other"


def bit_fields(record: Any, start: int = 0) -> dict[str, BitField]:
    found: dict[str, BitField] = {}
    for base in record.get_bases_array():
        found |= bit_fields(base.type, start + base.bit_offset)
    for field in record.get_fields_array():
        offset = start + field.bit_offset
        if field.is_bitfield:
            width = field.bitfield_bit_size
            found[field.name or ""] = {"offset": offset, "width": width}
        elif not field.name:
            found |= bit_fields(field.type, offset)
    return found


def from_bytes(like: Any, content: bytes) -> Any:
    target = like.GetTarget()
    data = lldb.SBData()
    data.SetDataWithOwnership(
        lldb.SBError(), content, target.GetByteOrder(), target.GetAddressByteSize()
    )
    return target.CreateValueFromData("value", data, like.GetType())


def text_of(value: Any) -> str:
    """Fits on one line. A class's formatter would read physical memory."""
    value = value.GetNonSyntheticValue()
    check(value.GetError())
    kind = kind_of(value.GetType().GetCanonicalType())
    if kind not in ("record", "other"):
        # So would the summary of any pointer but one to a function.
        is_code = value.GetType().GetCanonicalType().GetPointeeType().IsFunctionType()
        text = value.GetSummary() if is_code else None
        return f"{value.GetValue()} {text}" if text else str(value.GetValue())
    if kind == "other" and value.GetSummary():
        return str(value.GetSummary())
    limit = 200
    parts = []
    for index in range(value.GetNumChildren(limit)):
        child = value.GetChildAtIndex(index)
        label = f"{child.name} = " if kind == "record" and child.name else ""
        parts.append(label + text_of(child))
    more = "..." if value.GetNumChildren(limit + 1) > limit else ""
    return "{" + ", ".join(parts) + more + "}"


def evaluate_in(frame: Any, expression: str) -> Any:
    options = lldb.SBExpressionOptions()
    options.SetAllowJIT(False)
    options.SetAutoApplyFixIts(False)
    options.SetSuppressPersistentResult(True)
    # Evaluated directly, a constant object would lose its address.
    pointer = frame.EvaluateExpression(f"&({expression})", options)
    object_type = pointer.GetType().GetPointeeType()
    if pointer.GetError().Fail() or object_type.IsFunctionType():
        return frame.EvaluateExpression(expression, options)
    target = frame.GetThread().GetProcess().GetTarget()
    address = lldb.SBAddress(pointer.GetValueAsUnsigned(), target)
    return target.CreateValueFromAddress("value", address, object_type)


def element_of(container: Any, index: int) -> Any:
    """Does without the operator[] of a sequence, which would have to be called."""
    plain = container.GetType().GetCanonicalType().GetUnqualifiedType()
    if plain.IsArrayType() or plain.IsPointerType():
        return container.GetChildAtIndex(index, lldb.eNoDynamicValues, True)
    if not re.match(r"std::(__\w+::)?(vector|deque|array)<", plain.name):
        raise Failure(f"the operator[] of `{plain.name}` cannot be called")
    if "::array<" in plain.name.partition("<")[0] + "<":
        return element_of(container.GetChildAtIndex(0), index)
    container.SetPreferSyntheticValue(True)
    if not container.IsSynthetic() or not 0 <= index < container.GetNumChildren():
        raise Failure(f"lldb finds no element {index} in the container")
    return container.GetChildAtIndex(index)


class LldbValues(Host):
    def __init__(self) -> None:
        self.debugger: Any = None
        # Where text goes, and the thread at the hook; both only for a while.
        self.output: Any = None
        self.hooked: Any = None

    def inferior(self) -> Any:
        if self.hooked:
            return self.hooked.GetProcess()
        return self.debugger.GetSelectedTarget().GetProcess()

    def thread(self) -> Any:
        return self.hooked or self.inferior().GetSelectedThread()

    def value_of(self, expression: str) -> Any:
        frame = self.thread().GetSelectedFrame()
        value = lldb.SBValue()
        if not frame.IsValid():
            target = self.debugger.GetSelectedTarget()
            value = target.FindFirstGlobalVariable(expression.removeprefix("::"))
        elif re.fullmatch(r"[A-Za-z_]\w*((\.|->)\w+|\[\d+\])*", expression):
            value = frame.GetValueForVariablePath(expression, lldb.eNoDynamicValues)
        if not value.GetType().IsValid():
            value = evaluate_in(frame, expression)
        if value.GetError().Fail() and (step := LAST_STEP.fullmatch(expression)):
            value = self.follow(step)
        check(value.GetError())
        value = value.GetNonSyntheticValue()
        if value.GetType().IsReferenceType():
            return value.Dereference()
        return value

    def follow(self, step: re.Match[str]) -> Any:
        """Takes a path's last step by hand, for want of an operator[] in it."""
        if step["pointer"]:
            return self.value_of(step["pointer"]).Dereference()
        whole = self.value_of(step["whole"])
        if step["index"]:
            return element_of(whole, self.value_of(step["index"]).GetValueAsSigned())
        member = whole.GetChildMemberWithName(step["member"])
        if not member.IsValid():
            raise Failure(f"`{step['whole']}` has no member `{step['member']}`")
        return member

    def evaluate(self, expression: str) -> Operand:
        value = self.value_of(expression)
        plain_type = value.GetType().GetCanonicalType()
        kind = kind_of(plain_type)
        address = value.GetLoadAddress()
        return {
            "kind": kind,
            "size": plain_type.GetByteSize(),
            "address": None if address == lldb.LLDB_INVALID_ADDRESS else address,
            "bit_fields": bit_fields(plain_type) if kind == "record" else {},
        }

    def type_of(self, expression: str) -> Any:
        return self.value_of(expression).GetType()

    def shape(self, of_type: Any) -> Shape:
        plain = of_type.GetCanonicalType().GetUnqualifiedType()
        kind, size = kind_of(plain), plain.GetByteSize()
        if plain.IsArrayType():
            return Shape("array", size, [("", plain.GetArrayElementType(), 0, 0)])
        if plain.name in ("bool", "_Bool", "char"):
            return Shape("char" if plain.name == "char" else "bool", size)
        if kind != "record":
            names = {e.name: e.signed for e in plain.get_enum_members_array()}
            return Shape(kind, size, [], names)
        members = [("", b.type, b.bit_offset, 0) for b in plain.get_bases_array()]
        members += [
            (f.name or "", f.type, f.bit_offset, f.bitfield_bit_size)
            for f in plain.get_fields_array()
        ]
        is_union = plain.GetTypeClass() == lldb.eTypeClassUnion
        return Shape("union" if is_union else kind, size, members)

    def format(self, expression: str, data: str) -> str:
        value = self.value_of(expression)
        # A copy has no address, so our own formatters leave it alone.
        content = bytes.fromhex(data) or bytes(value.GetData().uint8s)
        return text_of(from_bytes(value, content))
