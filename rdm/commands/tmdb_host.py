"""Connects a debugger to libtmdb_commands.so, which holds most commands' logic.

Session loads the library, and passes requests to it and back from it. Host lists what
the library may ask of a debugger, and rdm/gdb/ and rdm/lldb/ each implement it.
Session.h has an overview of the whole.

Only the code that starts the program anew is in Python: tmdb_order.py for
`tx interleave`, and tmdb_replay.py for replays.
"""

import ctypes
import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

HOOK = "tm_db_event_hook"
LIBRARY = Path(__file__).resolve().parents[2] / "lib" / "libtmdb_commands.so"
# Stands in an expression for the value that the debugger is about to print.
SHOWN = "$tmdb_shown"
NO_CALLS = "the expression may not call a function"
FAMILIES = {
    "tx": "Examine and control transactions.",
    "locks": "Examine locks, their holders and their order.",
}


class Failure(Exception):
    """An error whose message is one line for the user."""


class Process(TypedDict):
    id: int
    live: bool
    lwp: int


class File(TypedDict):
    path: str
    bias: int


class Frame(TypedDict):
    function: str
    module: str
    sp: int
    line: str  # FILE:LINE, without the folder
    path: str  # Of the source file


class Operand(TypedDict):
    kind: str  # signed, unsigned, float, pointer, record or other
    size: int
    address: int | None


class Shape(NamedTuple):
    """Describes a type, but not the types of its members."""

    kind: str  # As an operand's, or bool, char, array or union.
    size: int
    # Each member's name, its type as the debugger has it, its offset in bits, and its
    # width if it is a bit-field, or else 0. An array has one, for its elements.
    members: list[tuple[str, Any, int, int]] = []
    enumerators: dict[str, int] = {}


class Host(ABC):
    """What the library asks of a debugger. Any method may raise."""

    # The glue sets these to Order.run, proceed and rerun, of tmdb_order.py.
    interleave: Callable[[str], str]
    proceed: Callable[[], bool]
    rerun: Callable[[], bool]

    @abstractmethod
    def lookup(self, symbol: str) -> int: ...

    @abstractmethod
    def read(self, address: int, size: int) -> bytes: ...

    @abstractmethod
    def write(self, address: int, data: bytes) -> None: ...

    @abstractmethod
    def process(self) -> Process: ...

    @abstractmethod
    def files(self) -> list[File]: ...

    @abstractmethod
    def frames(self, limit: int) -> list[Frame]:
        """The selected thread's frames, from the innermost."""

    @abstractmethod
    def select(self, lwp: int, frame: int) -> None: ...

    @abstractmethod
    def print(self, text: str) -> None: ...

    @abstractmethod
    def show_location(self) -> None: ...

    @abstractmethod
    def resume(
        self, motion: str, alone: bool, goal: int, milliseconds: int, early: bool
    ) -> str:
        """Makes a move, as Host.h describes it.

        The motion is step, next, instruction, continue, to-address or to-frame. The
        result is arrived, timed-out or under-way. If the program stops for a reason
        that concerns the user, this shows that stop and returns disturbed.
        """

    @abstractmethod
    def watch_stores(self, address: int, size: int) -> None: ...

    @abstractmethod
    def unwatch_stores(self, address: int) -> None: ...

    @abstractmethod
    def evaluate(self, expression: str) -> Operand: ...

    @abstractmethod
    def format(self, expression: str, data: str) -> str:
        """Formats the expression's value. If data has hex digits, formats those bytes
        instead, as a value of the expression's type."""

    @abstractmethod
    def stop_number(self) -> int:
        """Changes whenever a thread has run. It is 0 while any is running."""

    @abstractmethod
    def stack(self) -> tuple[int, int]:
        """The stack pointers of the selected thread's first and last frames."""

    @abstractmethod
    def core_path(self) -> str: ...

    @abstractmethod
    def enter_core(self, path: str) -> None:
        """Until leave_core, evaluates in the same frame of that copy of the core."""

    @abstractmethod
    def leave_core(self) -> None: ...

    @abstractmethod
    def type_of(self, expression: str) -> Any: ...

    @abstractmethod
    def shape(self, of_type: Any) -> Shape: ...

    def layout(self, expression: str) -> list[dict[str, object]]:
        """Lists the value's type and then the types of its parts. A member names its
        type by its index in that list."""
        types = [self.type_of(expression)]
        found: list[dict[str, object]] = []
        for each in types:
            kind, size, members, enumerators = self.shape(each)
            listed = [
                {"name": name, "type": index, "offset": offset, "width": width}
                for index, (name, _, offset, width) in enumerate(members, len(types))
            ]
            types += [member[1] for member in members]
            values = {name: value % 2**64 for name, value in enumerators.items()}
            found.append(
                {"kind": kind, "size": size, "members": listed, "enumerators": values}
            )
        return found


def one_line(error: BaseException) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)


Pointer = ctypes.c_void_p
Lookup = ctypes.CFUNCTYPE(
    ctypes.c_bool, Pointer, ctypes.c_char_p, ctypes.POINTER(ctypes.c_uint64)
)
Transfer = ctypes.CFUNCTYPE(
    ctypes.c_bool, Pointer, ctypes.c_uint64, Pointer, ctypes.c_size_t
)
Channel = ctypes.CFUNCTYPE(Pointer, ctypes.c_char_p)


class Memory(ctypes.Structure):
    """A tm_db_process."""

    _fields_ = [
        ("context", Pointer),
        ("lookup", Lookup),
        ("read", Transfer),
        ("write", Transfer),
    ]


class Session:
    """The loaded library, and the callbacks through which it reaches the host."""

    def __init__(self, host: Host) -> None:
        self.host = host
        # Set when a callback has had to swallow the user's interrupt.
        self.interrupted = False
        self.reply = ctypes.create_string_buffer(0)
        self.channel = Channel(self.answer)
        self.memory = Memory(
            None,
            Lookup(self.as_callback(self.lookup)),
            Transfer(self.as_callback(self.read)),
            Transfer(self.as_callback(self.write)),
        )
        library = ctypes.PyDLL(str(LIBRARY))
        library.tmdb_commands_open.restype = Pointer
        self.handle = Pointer(
            library.tmdb_commands_open(self.channel, ctypes.byref(self.memory))
        )
        self.entry = library.tmdb_commands_call
        self.entry.restype = ctypes.c_char_p

    def as_callback(self, action: Callable[..., None]) -> Callable[..., bool]:
        """Wraps an action as a C callback that returns whether it succeeded, since no
        exception, not even an interrupt, can pass through C."""

        def callback(_context: int, *arguments: Any) -> bool:
            try:
                action(*arguments)
            except BaseException as error:
                self.interrupted |= isinstance(error, KeyboardInterrupt)
                return False
            return True

        return callback

    def lookup(self, symbol: bytes, address: Any) -> None:
        address[0] = self.host.lookup(symbol.decode())

    def read(self, address: int, into: int, size: int) -> None:
        data = self.host.read(address, size) if size else b""
        if len(data) != size:
            raise Failure("short read")
        ctypes.memmove(into, data, size)

    def write(self, address: int, source: int, size: int) -> None:
        self.host.write(address, ctypes.string_at(source, size))

    def answer(self, request: bytes) -> int:
        """Serves a request of the library by calling the host's method of that name.
        Returns the address of the reply, which lasts until the next request."""
        try:
            name, *arguments = json.loads(request)
            reply = {"result": getattr(self.host, name)(*arguments)}
        except BaseException as error:
            self.interrupted |= isinstance(error, KeyboardInterrupt)
            reply = {"error": one_line(error)}
        self.reply = ctypes.create_string_buffer(json.dumps(reply).encode())
        return ctypes.addressof(self.reply)

    def call(self, request: str, **arguments: object) -> Any:
        """Makes a request of the library. Interface.cpp lists the requests."""
        text = json.dumps({"request": request, **arguments})
        reply = json.loads(self.entry(self.handle, text.encode()))
        if "error" in reply:
            raise Failure(reply["error"])
        return reply["result"]

    def views(self, address: int, size: int) -> dict[str, bytes]:
        """An object's bytes in the thread's own, the logical and the physical view. The
        result is empty if they are all the same."""
        found = self.call("views", address=address, size=size) or {}
        return {view: bytes.fromhex(data) for view, data in found.items()}

    def container_text(self, address: int, size: int) -> str:
        """What to print for the container that SHOWN stands for. The text is empty
        unless the container's own fields, such as its size, differ between the thread's
        view and memory."""
        views = self.views(address, size)
        if not views or views["own"] in (views["physical"], b""):
            return ""
        try:
            # A debugger cannot open another core file in the midst of printing.
            if self.host.process()["live"]:
                return str(self.call("format_views", expression=SHOWN))
        except Failure:
            pass
        return "<changed by a transaction; use `tx print`>"

    def annotate(
        self, address: int, size: int, shown: str, text_of: Callable[[bytes], str]
    ) -> str:
        """What to print for an object that the debugger would print as `shown`. The
        text is empty if that should stay."""
        texts = {
            view: text_of(data) if data else "unavailable"
            for view, data in self.views(address, size).items()
        }
        # If `shown` is not what memory has, the value is a bit-field or the result of
        # an earlier command, and is left alone.
        if texts.get("physical") != shown:
            return ""
        return f"{texts['own']} {self.call('other_views', **texts)}"
