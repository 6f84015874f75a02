"""Answers the library's requests about values and types from lldb."""

import re
from contextlib import suppress
from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import NO_CALLS, SHOWN, Failure, Host, Operand, Shape

STEP = r"(?:\.|->)\w+(?:\(\))?|\[(?:[^][]|\[[^][]*\])+\]"
PATH = rf"(?P<root>(?:::)?[A-Za-z_]\w*(?:::\w+)*)(?P<steps>(?:{STEP})*)"
QUOTED = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*\'"""
# The containers for which lldb's formatter has a child for each element, and the size
# as the summary.
CONTAINERS = (
    r"^std::(__[a-z0-9]+::)?"
    r"(vector|deque|(forward_)?list|(unordered_)?(multi)?(map|set))<.+>$"
)
NUMBERS = ("signed", "unsigned", "float")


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


def from_bytes(like: Any, content: bytes) -> Any:
    target = like.GetTarget()
    data = lldb.SBData()
    data.SetDataWithOwnership(
        lldb.SBError(), content, target.GetByteOrder(), target.GetAddressByteSize()
    )
    return target.CreateValueFromData("value", data, like.GetType())


def plain_name(value: Any) -> str:
    return str(value.GetType().GetCanonicalType().GetUnqualifiedType().name)


def is_container(value: Any) -> bool:
    name = plain_name(value)
    return bool(re.match(CONTAINERS, name)) and not re.search(r">::\w+<", outer(name))


def outer(name: str) -> str:
    """Empties the brackets of templates, as in `std::map<>::node<>`."""
    depth, kept = 0, ""
    for each in name:
        depth -= each == ">"
        kept += "" if depth else each
        depth += each == "<"
    return kept


def formatted(value: Any) -> Any:
    """The value with the children that lldb's formatter gives it, if it has one."""
    return value.GetSyntheticValue() or value


def text_of(value: Any) -> str:
    """Formats a value as lldb's formatters would, but on one line."""
    check(value.GetError())
    plain = value.GetType().GetCanonicalType()
    kind = kind_of(plain)
    if kind in NUMBERS:
        return str(value.GetValue())
    if kind == "pointer" or plain.IsReferenceType():
        target = plain.GetPointeeType()
        has_text = target.IsFunctionType() or target.GetByteSize() == 1
        text = value.GetSummary() if has_text else None
        return f"{value.GetValue()} {text}" if text else str(value.GetValue())
    value = formatted(value)
    summary = f"size={value.num_children}" if is_container(value) else value.summary
    if summary and not (value.IsSynthetic() and value.GetNumChildren(1)):
        return str(summary)
    limit = 200
    parts = []
    for index in range(value.GetNumChildren(limit)):
        child = value.GetChildAtIndex(index)
        is_named = child.name and not child.name.startswith("[")
        parts.append((f"{child.name} = " if is_named else "") + text_of(child))
    more = "..." if value.GetNumChildren(limit + 1) > limit else ""
    return (f"{summary} " if summary else "") + "{" + ", ".join(parts) + more + "}"


def object_at(target: Any, address: int, of_type: Any) -> Any:
    place = lldb.SBAddress(address, target)
    return target.CreateValueFromAddress("value", place, of_type)


def bare(value: Any) -> Any:
    """The object itself, and not a reference or what a formatter makes of it."""
    check(value.GetError())
    value = value.GetNonSyntheticValue()
    if value.GetType().GetCanonicalType().IsReferenceType():
        return value.Dereference().GetNonSyntheticValue()
    return value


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
    return object_at(target, pointer.GetValueAsUnsigned(), object_type)


def pointee_of(pointer: Any) -> Any:
    """Follows a pointer, or a smart pointer by means of its formatter."""
    is_class = kind_of(pointer.GetType().GetCanonicalType()) == "record"
    return (formatted(pointer) if is_class else pointer).Dereference()


def characters_of(string: Any) -> tuple[int, int, Any] | None:
    """The address, number and type of a string's characters, or None if it is no
    string. These come from its fields, since lldb's formatter gives it no children."""
    if not outer(plain_name(string)).endswith("::basic_string<>"):
        return None
    unit = string.GetType().GetCanonicalType().GetTemplateArgumentType(0)
    first, second, third = string.GetData().uint64s[:3]
    if not plain_name(string).startswith("std::__1::"):
        return first, second, unit
    # In libc++, the low bit tells a long string from one within the object.
    if first & 1:
        return third, second, unit
    return string.GetLoadAddress() + unit.size, (first & 0xFF) >> 1, unit


def key_of(value: Any) -> int | str:
    """A form of a map's key that can be compared, even between different types."""
    kind = kind_of(value.GetType().GetCanonicalType())
    return value.signed if kind in ("signed", "unsigned", "pointer") else text_of(value)


def element_of(container: Any, index: int | str) -> Any:
    """Indexes a container without its operator[], which would need a call."""
    plain, name = container.GetType().GetCanonicalType(), outer(plain_name(container))
    if is_container(container) and name.endswith("map<>"):
        for pair in formatted(container):
            if key_of(pair.GetChildMemberWithName("first")) == index:
                return pair.GetChildMemberWithName("second")
        raise Failure(f"the map has no key {index}")
    if isinstance(index, str):
        raise Failure(f"{index} is not an integer")
    if plain.IsArrayType() or plain.IsPointerType():
        return container.GetChildAtIndex(index, lldb.eNoDynamicValues, True)
    if name.endswith("::array<>"):
        return element_of(container.GetChildAtIndex(0), index)
    if text := characters_of(container):
        start, size, unit = text
        if not 0 <= index < size:
            raise Failure(f"the string has no element {index}")
        return object_at(container.GetTarget(), start + index * unit.size, unit)
    if not is_container(container):
        raise Failure(f"the operator[] of `{plain.name}` cannot be called")
    elements = formatted(container)
    if not elements.IsSynthetic() or not 0 <= index < elements.GetNumChildren():
        raise Failure(f"the container has no element {index}")
    return elements.GetChildAtIndex(index)


def literal_of(number: Any) -> str:
    plain = number.GetType().GetCanonicalType()
    if kind_of(plain) == "float":
        return f"(({plain.name}){number.GetValue()})"
    return f"(({plain.name}){number.GetValueAsUnsigned()}ULL)"


class LldbValues(Host):
    def __init__(self) -> None:
        self.debugger: Any = None
        # While they are set: where text goes, and the thread that acting_on has chosen.
        self.output: Any = None
        self.acting_thread: Any = None
        # The frame in a copy of the core file, the debugger that has that copy open,
        # and the value that SHOWN stands for.
        self.core_copy_frame: Any = None
        self.core_copy_debugger: Any = None
        self.shown: Any = None
        # Set while the library has a value formatted. Our summaries then do nothing.
        self.formatting = False

    def inferior(self) -> Any:
        if self.acting_thread:
            return self.acting_thread.GetProcess()
        return self.debugger.GetSelectedTarget().GetProcess()

    def thread(self) -> Any:
        return self.acting_thread or self.inferior().GetSelectedThread()

    def stop_number(self) -> int:
        process = self.inferior()
        return int(process.GetUniqueID() << 32 | process.GetStopID(True))

    def stack(self) -> tuple[int, int]:
        frames = self.thread().frames
        return frames[0].GetSP(), frames[-1].GetSP()

    def core_path(self) -> str:
        return str(self.inferior().GetCoreFile().fullpath)

    def enter_core(self, path: str) -> None:
        # A debugger of its own shares our symbols, but no hooks and no selection.
        if not self.core_copy_debugger:
            self.core_copy_debugger = lldb.SBDebugger.Create(False)
        program = self.inferior().GetTarget().GetExecutable().fullpath
        error = lldb.SBError()
        process = self.core_copy_debugger.CreateTarget(program).LoadCore(path, error)
        check(error)
        thread = process.GetThreadByID(self.thread().GetThreadID())
        index = self.thread().GetSelectedFrame().idx
        self.core_copy_frame = thread.GetFrameAtIndex(index)

    def leave_core(self) -> None:
        self.core_copy_frame = None
        debugger = self.core_copy_debugger
        debugger.DeleteTarget(debugger.GetTargetAtIndex(0))

    def value_of(self, expression: str) -> Any:
        if expression == SHOWN:
            shown = self.shown
            return object_at(shown.GetTarget(), shown.GetLoadAddress(), shown.type)
        frame = self.core_copy_frame or self.thread().GetSelectedFrame()
        if not frame.IsValid():
            target = self.debugger.GetSelectedTarget()
            return bare(target.FindFirstGlobalVariable(expression.removeprefix("::")))
        if path := re.fullmatch(rf"(?P<stars>\**){PATH}", expression):
            return self.follow(frame, path, path["stars"])

        def as_literal(part: re.Match[str]) -> str:
            with suppress(Failure):
                value = self.follow(frame, part) if part["root"] else None
                if value and kind_of(value.GetType().GetCanonicalType()) in NUMBERS:
                    return literal_of(value)
            return part[0]

        value = evaluate_in(frame, expression)
        # Without running the target, lldb calls no method, and converts only constants
        # to and from floating point. So try again with each number that can be read
        # replaced by a literal.
        if value.GetError().Fail():
            operands = rf"{QUOTED}|(?<![\w.$])(?<!->){PATH}"
            value = evaluate_in(frame, re.sub(operands, as_literal, expression))
        is_call = re.search(r"\w\(", expression)
        if is_call and "running target" in (value.GetError().GetCString() or ""):
            raise Failure(NO_CALLS)
        return bare(value)

    def follow(self, frame: Any, path: re.Match[str], stars: str = "") -> Any:
        """Follows a path such as `a.b[1]->c` one step at a time, so that lldb's
        formatters can take the place of the containers' methods."""
        value = frame.GetValueForVariablePath(path["root"], lldb.eNoDynamicValues)
        if not value.GetType().IsValid():
            value = evaluate_in(frame, path["root"])
        for step in re.findall(STEP, path["steps"]):
            value = bare(value)
            if step.startswith("["):
                key = step[1:-1].strip()
                is_text = re.fullmatch(r'"[^"]*"', key)
                index = key if is_text else key_of(self.value_of(key))
                value = element_of(value, index)
                continue
            if step.startswith("->"):
                value = bare(pointee_of(value))
            name = step.lstrip("->.")
            if name.endswith("()"):
                value = self.method_of(frame, value, name[:-2])
            elif not (value := value.GetChildMemberWithName(name)):
                raise Failure(f"there is no member `{name}` in `{path[0]}`")
        for _ in stars:
            value = pointee_of(bare(value))
        return bare(value)

    def method_of(self, frame: Any, whole: Any, name: str) -> Any:
        if name == "get" and re.search(r"::\w+_ptr<>$", outer(plain_name(whole))):
            return formatted(whole).GetChildAtIndex(0)
        text = characters_of(whole)
        if not text and not is_container(whole):
            raise Failure(NO_CALLS)
        size = text[1] if text else formatted(whole).GetNumChildren()
        if name in ("front", "back") and size and not text:
            return formatted(whole).GetChildAtIndex(0 if name == "front" else size - 1)
        if name not in ("size", "length", "empty"):
            raise Failure(NO_CALLS)
        return evaluate_in(frame, f"{size}UL" + (" == 0" if name == "empty" else ""))

    def evaluate(self, expression: str) -> Operand:
        value = self.value_of(expression)
        plain_type = value.GetType().GetCanonicalType()
        address = value.GetLoadAddress()
        return {
            "kind": kind_of(plain_type),
            "size": plain_type.GetByteSize(),
            "address": None if address == lldb.LLDB_INVALID_ADDRESS else address,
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
        self.formatting = True
        try:
            value = self.value_of(expression)
            return text_of(from_bytes(value, bytes.fromhex(data)) if data else value)
        finally:
            self.formatting = False
