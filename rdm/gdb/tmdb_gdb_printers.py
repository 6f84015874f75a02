"""Makes gdb's own printing show the selected thread's view."""

from typing import Any
from weakref import WeakSet

import gdb
from tmdb_gdb_values import GdbValues, from_bytes, kind_of
from tmdb_host import Failure, Session


def annotate(session: Session, value: Any, **options: str) -> str:
    def text_of(each: Any) -> str:
        return str(each.format_string(raw=True, **options))

    return session.annotate(
        int(value.address),
        value.type.sizeof,
        text_of(value),
        lambda data: text_of(from_bytes(value, data)),
    )


class Printer:
    # The printers that are still in use. Only an IDE's variable objects keep one after
    # it has printed.
    alive: "WeakSet[Printer]" = WeakSet()

    def __init__(self, session: Session, value: Any, text: str) -> None:
        self.session, self.value, self.text = session, value, text
        self.address = int(value.address)
        self.alive.add(self)

    def to_string(self) -> str:
        # Only now does gdb tell of the format in `print/x`.
        letter = gdb.print_options().get("format")  # type: ignore[attr-defined]
        if letter:
            text = annotate(self.session, self.value, format=letter)
            return text or str(self.value.format_string(raw=True, format=letter))
        return self.text


class ViewPrinters:
    """Gives a number, a pointer or a string a printer if its views differ."""

    name = "tmdb"
    enabled = False

    def __init__(self, host: GdbValues, session: Session) -> None:
        self.host, self.session = host, session

    def __call__(self, value: Any) -> Printer | None:
        if self.host.busy:
            return None
        try:
            plain_type = value.type.strip_typedefs()
            # gdb prints an array of characters whole.
            is_array = plain_type.code == gdb.TYPE_CODE_ARRAY
            is_text = is_array and plain_type.target().sizeof == 1
            if not is_text and kind_of(plain_type) in ("record", "other"):
                return None
            if value.address is None:
                return None
            text = annotate(self.session, value)
            # A variable object that loses its printer shows no value.
            if not text and int(value.address) in (p.address for p in Printer.alive):
                text = value.format_string(raw=True)
        except (gdb.error, Failure):
            return None
        return Printer(self.session, value, text) if text else None


class ContainerText:
    def __init__(self, text: str) -> None:
        self.text = text

    def to_string(self) -> str:
        return self.text


class ContainerPrinters:
    """Takes the place of a library's printer for a container that a transaction has
    changed, since that printer would find the wrong elements in memory."""

    name = "tmdb-containers"

    def __init__(self, host: GdbValues, session: Session) -> None:
        self.host, self.session = host, session
        self.enabled = True

    def __call__(self, value: Any) -> ContainerText | None:
        if self.host.busy:
            return None
        try:
            is_class = value.type.strip_typedefs().code == gdb.TYPE_CODE_STRUCT
            if not is_class or value.address is None:
                return None
            with self.host.own_printers_only():
                if not gdb.default_visualizer(value):
                    return None
            self.host.show(value)
            text = self.session.container_text(int(value.address), value.type.sizeof)
        except (gdb.error, Failure):
            return None
        return ContainerText(text) if text else None

    def install(self) -> None:
        """Puts this before all other printers. gdb asks those of the loaded files
        first, beginning with the program's."""
        printers: Any = gdb.objfiles()[0].pretty_printers
        if self not in printers:
            printers.insert(0, self)
