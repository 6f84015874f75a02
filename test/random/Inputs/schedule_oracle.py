"""Tries every interleaving of a script, by the rules of POSIX and glibc."""

from collections import defaultdict
from collections.abc import Iterator
from errno import EAGAIN, EBUSY, EDEADLK, EOWNERDEAD, EPERM, ETIMEDOUT
from typing import Any, NamedTuple

import schedule_scripts as s
from schedule_scripts import PLAIN, TIMED, TRY, Operation, Script

UNBORN, READY, WAITING, WOKEN, TIMED_OUT, INSIDE, ENDED, JOINED = range(8)
END = Operation("end")


class Outcome(NamedTuple):
    is_deadlock: bool
    results: tuple[tuple[int, ...], ...]


class Move(NamedTuple):
    """A step, which ends its operation if it has a result."""

    result: int | None = None
    # New values for objects, and for the phases of threads.
    changes: dict[Any, Any] = {}
    is_spurious: bool = False
    is_timeout: bool = False


class State(NamedTuple):
    places: tuple[int, ...]
    results: tuple[tuple[int, ...], ...]
    # A thread's number gives its phase. What is zero or empty is left out.
    objects: frozenset[tuple[Any, Any]]


class Turn:
    """What one thread can do next."""

    def __init__(self, script: Script, state: State, me: int) -> None:
        self.script, self.state, self.me = script, state, me
        self.objects = dict(state.objects)
        self.place, self.operation = self.next_of(me)
        self.action, self.which, self.value = self.operation
        self.phase = self.objects.get(me, UNBORN)

    def get(self, kind: str, otherwise: Any = 0) -> Any:
        return self.objects.get((kind, self.which), otherwise)

    def next_of(self, thread: int) -> tuple[int, Operation]:
        place, operations = self.state.places[thread], self.script[thread]
        while place < len(operations):
            action, which, value = operations[place]
            holds = thread in self.objects.get(("holders", which), ())
            if action == s.ONLY_IF:
                is_met = bool(self.state.results[thread][-1]) == bool(which)
                place += 0 if is_met else value
            elif not (
                (action == s.WAIT and not holds and self.objects.get(thread) == READY)
                or (action == s.JOIN and self.objects.get(which) in (None, JOINED))
                or (action == s.UNLOCK and not holds and not self.checks_owner(which))
            ):
                return place, operations[place]
            place += 1
        return place, END

    @staticmethod
    def checks_owner(lock: int) -> bool:
        return lock in (s.RECURSIVE, s.CHECKING, s.ROBUST)

    def waiters(self, action: str) -> list[int]:
        return [
            thread
            for thread, place in enumerate(self.state.places)
            if self.objects.get(thread) == WAITING
            and self.script[thread][place][:2] == (action, self.which)
        ]

    def give_up(self, error_of_try: int) -> Iterator[Move]:
        if self.value == TRY:
            yield Move(error_of_try)
        elif self.value == TIMED:
            yield Move(ETIMEDOUT, is_timeout=True)

    def lock(self) -> Iterator[Move]:
        holders, is_shared = self.get("holders", ()), self.action == s.READ_LOCK
        taken = {
            ("holders", self.which): tuple(sorted([*holders, self.me])),
            ("shared", self.which): is_shared,
        }
        is_owner = self.me in holders and not self.get("shared")
        detects_owner = self.which in (s.CHECKING, s.FOR_READERS, s.FOR_WRITERS)
        queues = self.which == s.FOR_WRITERS and not is_shared and self.value != TRY
        if is_owner and self.which == s.RECURSIVE:
            yield Move(0, taken)
        elif is_owner and detects_owner and self.value != TRY:
            yield Move(EDEADLK)
        elif queues and self.phase == READY:
            yield Move(None, {self.me: WAITING})
        elif is_shared and self.waiters(s.LOCK):
            yield from self.give_up(EBUSY)
        elif not holders or (is_shared and self.get("shared")):
            yield Move(0, taken)
        elif self.which == s.ROBUST and self.objects[holders[0]] in (ENDED, JOINED):
            yield Move(EOWNERDEAD, {("holders", self.which): (self.me,)})
        else:
            yield from self.give_up(EBUSY)

    def unlock(self) -> Iterator[Move]:
        holders = list(self.get("holders", ()))
        if self.me not in holders:
            yield Move(EPERM)
            return
        holders.remove(self.me)
        yield Move(0, {("holders", self.which): tuple(holders)})

    def wait(self) -> Iterator[Move]:
        mutex = "holders", self.which
        if self.phase == READY:
            yield Move(None, {mutex: (), self.me: WAITING})
        elif self.phase == WAITING:
            yield Move(None, {self.me: WOKEN}, is_spurious=True)
            if self.value == TIMED:
                yield Move(None, {self.me: TIMED_OUT}, is_timeout=True)
        elif mutex not in self.objects:
            yield Move(0 if self.phase == WOKEN else ETIMEDOUT, {mutex: (self.me,)})

    def wake(self) -> Iterator[Move]:
        is_futex = self.action == s.FUTEX_WAKE
        waiters = self.waiters(s.FUTEX_WAIT if is_futex else s.WAIT)
        wakes_one = self.value == (1 if is_futex else 0)
        choices = [[each] for each in waiters] if wakes_one else []
        for woken in choices or [waiters]:
            yield Move(len(woken) if is_futex else 0, dict.fromkeys(woken, WOKEN))

    def futex_wait(self) -> Iterator[Move]:
        if self.phase == READY:
            yield Move(EAGAIN) if self.get("atomic") else Move(None, {self.me: WAITING})
            return
        yield Move(0, is_spurious=self.phase == WAITING)
        if self.phase == WAITING:
            yield from self.give_up(0)

    def semaphore(self) -> Iterator[Move]:
        count, key = self.get("semaphore"), ("semaphore", self.which)
        if self.action == s.POST:
            yield Move(0, {key: count + 1})
        elif count:
            yield Move(0, {key: count - 1})
        else:
            yield from self.give_up(EAGAIN)

    def barrier(self) -> Iterator[Move]:
        if self.phase == WOKEN:
            yield Move(0)
        elif self.phase == READY:
            # In glibc, the last to come is the serial thread.
            others = dict.fromkeys(self.waiters(s.BARRIER), WOKEN)
            yield Move(1, others) if others else Move(None, {self.me: WAITING})

    def once(self) -> Iterator[Move]:
        if self.phase == INSIDE:
            yield Move(0, {"once": ENDED, ("atomic", 0): self.get("atomic") + 1})
        elif "once" not in self.objects:
            yield Move(None, {"once": INSIDE, self.me: INSIDE})
        elif self.objects["once"] == ENDED:
            yield Move(0)

    def thread(self) -> Iterator[Move]:
        if self.action == s.CREATE:
            yield Move(0, {self.which: READY})
        elif self.action == END.action:
            yield Move(None, {self.me: ENDED})
        elif self.objects[self.which] == ENDED:
            yield Move(0, {self.which: JOINED})
        else:
            yield from self.give_up(EBUSY)

    def atomic(self) -> Iterator[Move]:
        old, key = self.get("atomic"), ("atomic", self.which)
        if self.action == s.STORE:
            yield Move(0, {key: self.value})
        elif self.action == s.EXCHANGE:
            yield Move(1, is_spurious=old == self.value)
            if old == self.value:
                yield Move(0, {key: old + 1})
        elif self.action in (s.LOAD, s.ADD):
            yield Move(old, {key: old + (self.action == s.ADD)})
        elif old or self.action == s.YIELD:
            yield Move(0)

    def block(self) -> Iterator[Move]:
        seen = self.get("cell")
        if self.action == s.COPY_OR_CANCEL and seen:
            yield Move(0)
        elif self.action == s.LOOK:
            yield Move(seen)
        elif seen or self.action != s.COPY_OR_RETRY:
            yield Move(seen, {("cell", self.value): seen + 1})

    def moves(self) -> list[Move]:
        is_alive = self.phase not in (UNBORN, ENDED, JOINED)
        return list(RULES[self.action](self)) if is_alive else []

    def after(self, move: Move) -> State:
        places, results = list(self.state.places), list(self.state.results)
        objects = self.objects | move.changes
        places[self.me] = self.place
        if move.result is not None:
            places[self.me] += 1
            results[self.me] += (move.result,)
            objects[self.me] = READY
        if move.is_timeout:
            objects["late"] = True
        kept = frozenset(each for each in objects.items() if each[1])
        return State(tuple(places), tuple(results), kept)

    def gives_way(self, moves: list[Move]) -> bool:
        """Whether it is no preemption if another thread runs now."""
        if self.action == s.YIELD or (self.action, self.value) == (s.JOIN, PLAIN):
            return True
        # After one timeout, the deadline of this wait may have passed too.
        if "late" in self.objects and any(move.is_timeout for move in moves):
            return False
        return not any(map(is_ordinary, moves))


RULES = {
    action: rule
    for rule, actions in {
        Turn.lock: [s.LOCK, s.READ_LOCK],
        Turn.unlock: [s.UNLOCK],
        Turn.wait: [s.WAIT],
        Turn.wake: [s.NOTIFY, s.FUTEX_WAKE],
        Turn.futex_wait: [s.FUTEX_WAIT],
        Turn.semaphore: [s.TAKE, s.POST],
        Turn.barrier: [s.BARRIER],
        Turn.once: [s.ONCE],
        Turn.thread: [s.CREATE, s.JOIN, END.action],
        Turn.atomic: [s.LOAD, s.STORE, s.ADD, s.EXCHANGE, s.YIELD, s.SPIN_UNTIL_SET],
        Turn.block: s.BLOCKS,
    }.items()
    for action in actions
}


def is_ordinary(move: Move) -> bool:
    return not move.is_spurious and not move.is_timeout


def outcomes(script: Script) -> dict[Outcome, int]:
    """All that can happen, each with a number of preemptions that is enough."""
    start = State(
        (0,) * len(script),
        ((),) * len(script),
        frozenset({0: READY, ("semaphore", 1): 1}.items()),
    )
    found: dict[Outcome, int] = {}
    # With each state goes the thread that it would cost a preemption to leave.
    by_cost: dict[int, list[tuple[State, int]]] = defaultdict(list, {0: [(start, 0)]})
    seen: set[tuple[State, int | None]] = set()
    options: dict[State, list[tuple[Turn, list[Move]]]] = {}
    while by_cost:
        cost = min(by_cost)
        state, last = by_cost[cost].pop()
        if not by_cost[cost]:
            del by_cost[cost]
        if (0, ENDED) in state.objects:
            found.setdefault(Outcome(False, state.results), cost)
            continue
        if state not in options:
            turns = [Turn(script, state, each) for each in range(len(script))]
            options[state] = [(turn, turn.moves()) for turn in turns]
        running, its_moves = options[state][last]
        is_free = running.gives_way(its_moves)
        key = state, None if is_free and running.action != s.YIELD else last
        if key in seen:
            continue
        seen.add(key)
        moves = [(turn, move) for turn, each in options[state] for move in each]
        # Nobody may count on a spurious wake-up.
        certain = {turn.me for turn, move in moves if not move.is_spurious}
        if not certain:
            found.setdefault(Outcome(True, state.results), cost)
        for turn, move in moves:
            is_other = turn.me != last
            # A thread that times out, or comes back from a yield, may have
            # gone ahead of its turn.
            is_early = move.is_timeout or (turn.action == s.YIELD and is_other)
            price = (is_other and not is_free) + move.is_spurious
            price += is_early and certain != {turn.me}
            by_cost[cost + price].append((turn.after(move), turn.me))
    return found
