"""Makes small random programs, for ScheduleInterpreter.c and the oracle."""

import random
from collections.abc import Callable
from typing import NamedTuple

PLAIN, TRY, TIMED = range(3)
# The locks before these are two normal mutexes, each with a condition variable.
RECURSIVE, CHECKING, ROBUST, FOR_READERS, FOR_WRITERS, SPIN = range(2, 8)

LOCK, READ_LOCK, UNLOCK, WAIT, NOTIFY, TAKE, POST, BARRIER, ONCE = "lruwnpvbo"
FUTEX_WAIT, FUTEX_WAKE, CREATE, JOIN, YIELD, SPIN_UNTIL_SET = "fkcjyz"
LOAD, STORE, ADD, EXCHANGE = "gsax"
# A block reads one cell, and all but the first then store one more in another.
# The last two cancel unless they read zero, and retry if they do.
BLOCKS = LOOK, COPY, COPY_OR_CANCEL, COPY_OR_RETRY = "GCXR"
# Skips `value` operations unless the last result's truth is `which`.
ONLY_IF = "?"


class Operation(NamedTuple):
    action: str
    which: int = 0
    value: int = 0

    def __str__(self) -> str:
        return f"{self.action}{self.which}{self.value}"


Piece = list[Operation]
Script = list[Piece]


class Generator:
    """Each public method makes a few operations of one kind."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.pick = self.random.choice
        # Threads only meet if they keep to a few objects.
        self.locks = [self.random.randrange(SPIN + 1) for _ in range(self.pick([1, 2]))]

    def _form(self) -> int:
        return self.pick([PLAIN, PLAIN, PLAIN, TRY, TIMED])

    def _maybe(self, piece: Piece, chance: float = 0.5) -> Piece:
        return piece if self.random.random() < chance else []

    def atomic(self) -> Piece:
        action = self.pick([LOAD, LOAD, STORE, STORE, ADD, EXCHANGE])
        value = self.pick([1, 2]) if action == STORE else 0
        return [Operation(action, self.pick([0, 0, 1, 1, 2]), value)]

    def branch(self) -> Piece:
        test = Operation(LOAD, self.pick([0, 1]))
        return [test, Operation(ONLY_IF, self.pick([0, 1]), 1), *self.atomic()]

    def section(self) -> Piece:
        lock = self.pick(self.locks)
        is_shared = lock in (FOR_READERS, FOR_WRITERS) and self.pick([False, True])
        form = self.pick([PLAIN, TRY]) if lock == SPIN else self._form()
        inside = self.pick([list, self.atomic, self.atomic, self.section])()
        unlock = self._maybe([Operation(UNLOCK, lock)], 0.5 if lock == ROBUST else 0.9)
        action = READ_LOCK if is_shared else LOCK
        return [Operation(action, lock, form), *inside, *unlock]

    def condition(self) -> Piece:
        lock, unlock = Operation(LOCK), Operation(UNLOCK)
        notify = Operation(NOTIFY, 0, self.pick([0, 0, 1]))
        wait = Operation(WAIT, 0, self.pick([PLAIN, PLAIN, TIMED]))
        return self.pick(
            [
                [lock, wait, unlock],
                [lock, Operation(LOAD), Operation(ONLY_IF, 0, 1), wait, unlock],
                [lock, Operation(ADD), notify, unlock],
                [notify],
            ]
        )

    def semaphore(self) -> Piece:
        which = self.pick([0, 0, 1])
        take = Operation(TAKE, which, self._form())
        return [self.pick([Operation(POST, which), take])]

    def futex(self) -> Piece:
        if self.pick([False, True]):
            return [Operation(FUTEX_WAIT, 0, self.pick([PLAIN, TIMED]))]
        wake = Operation(FUTEX_WAKE, 0, self.pick([1, 1, 9]))
        return [*self._maybe([Operation(STORE, 0, 1)]), wake]

    def meeting(self) -> Piece:
        return [Operation(self.pick([BARRIER, ONCE]))]

    def block(self) -> Piece:
        return [Operation(self.pick(BLOCKS), *self.random.choices(range(3), k=2))]

    def script(self) -> Script:
        kinds: list[Callable[[], Piece]] = [self.atomic, self.branch, self.condition]
        kinds += [self.semaphore, self.futex, self.meeting, self.block]
        kinds = self.random.sample(kinds + 3 * [self.section], self.pick([1, 2, 2]))
        kinds += self._maybe([self.atomic])
        threads = [[self.pick(kinds)()] for _ in range(self.pick([2, 3, 3, 3, 4]))]
        while sum(len(piece) for each in threads for piece in each) < 7:
            self.pick(threads).append(self.pick(kinds)())

        def insert(thread: int, piece: Piece, first: int = 0) -> int:
            place = self.random.randint(first, len(threads[thread]))
            threads[thread].insert(place, piece)
            return place

        for child in range(1, len(threads)):
            parent = self.pick([0, 0, self.random.randrange(child)])
            create = [Operation(CREATE, child)]
            if self.pick([False, False, True]):
                place = insert(parent, create)
            else:
                threads[parent].insert(place := 0, create)
            if self.random.random() < 0.2:
                insert(parent, [Operation(JOIN, child, self.pick(range(3)))], place + 1)
            threads[parent] += self._maybe([[Operation(JOIN, child)]], 0.8)
        for thread in range(len(threads)):
            insert(thread, self._maybe([Operation(YIELD)], 0.08))
            spin = Operation(SPIN_UNTIL_SET, 0, self.pick([0, 1]))
            insert(thread, self._maybe([spin], 0.02))
        return [sum(pieces, []) for pieces in threads]


def generate(seed: int) -> Script:
    return Generator(seed).script()
