"""Finds a lock script's cycles by trying every chain of its dependencies."""

import itertools
from collections import defaultdict
from typing import NamedTuple


class Lock(NamedTuple):
    slot: int
    # How many earlier locks had this address.
    life: int


class Dependency(NamedTuple):
    # Pairs of a lock and whether it is shared.
    held: frozenset
    wanted: Lock
    shared: bool


class Cycle(NamedTuple):
    # The wanted locks. The first is the one that the current step wants.
    locks: tuple
    can_block: bool
    distinct_threads: bool
    # It passes another lock that the current step holds.
    is_detour: bool

    def counts_in(self, mode):
        if mode == "all":
            return True
        return self.can_block and (mode == "possible" or self.distinct_threads)


def ring(locks):
    """The same for every rotation."""
    return min(locks[i:] + locks[:i] for i in range(len(locks)))


def can_overlap(steps):
    for first, second in itertools.combinations(steps, 2):
        for one, other in itertools.product(first.held, second.held):
            if one[0] == other[0] and not (one[1] and other[1]):
                return False
    return True


def where_readers_meet(chain):
    return [
        waiter.wanted
        for waiter, holder in zip(chain, chain[1:] + chain[:1])
        if waiter.shared and (waiter.wanted, True) in holder.held
    ]


class Oracle:
    def __init__(self, prefers_writers):
        self.prefers_writers = prefers_writers
        self.lives = defaultdict(int)
        self.threads = defaultdict(set)
        self.holds = []
        self.thread = None

    def lock(self, slot):
        return Lock(slot, self.lives[slot])

    def chains(self, chain):
        """Every way to go on from these dependencies and back to the first."""
        last = chain[-1].wanted
        if len(chain) > 1 and last in dict(chain[0].held):
            yield chain
        for step in self.threads:
            is_alive = step.wanted == self.lock(step.wanted.slot)
            is_new = all(step.wanted != earlier.wanted for earlier in chain)
            if is_alive and is_new and last in dict(step.held):
                yield from self.chains(chain + [step])

    def has_distinct_threads(self, chain):
        choices = itertools.product(*(self.threads[step] for step in chain))
        return any(len(set(choice)) == len(chain) for choice in choices)

    def writers_of(self, lock):
        return [
            step
            for step in self.threads
            if self.prefers_writers and step.wanted == lock and not step.shared
        ]

    def cycles(self, chain):
        """One for each choice of the writers that its readers wait behind."""
        locks = tuple(step.wanted for step in chain)
        is_detour = any(lock in dict(chain[0].held) for lock in locks[:-1])
        choices = itertools.product(*map(self.writers_of, where_readers_meet(chain)))
        ways = [[*chain, *writers] for writers in choices]
        return {
            Cycle(locks, True, self.has_distinct_threads(way), is_detour)
            for way in ways
            if can_overlap(way)
        } or {Cycle(locks, False, self.has_distinct_threads(chain), is_detour)}

    def want(self, lock, shared):
        if lock in dict(self.holds):
            return set(), False
        dependency = Dependency(frozenset(self.holds), lock, shared)
        is_new = not self.threads[dependency]
        self.threads[dependency].add(self.thread)
        chains = list(self.chains([dependency]))
        if self.prefers_writers and not shared:
            # The writer may complete a cycle of which it is no part.
            chains += [
                chain
                for reader in self.threads
                if reader.wanted == lock and reader.shared
                for chain in self.chains([reader])
                if (lock, True) in chain[1].held
            ]
        return set().union(*map(self.cycles, chains)), is_new

    def run(self, action, number):
        """Returns the cycles through this step, and whether its dependency is
        one that no thread had before."""
        lock = self.lock(number)
        result = set(), False
        if action == "thread":
            self.thread = number
        elif action in ("renew", "overwrite"):
            self.lives[number] += 1
        elif action in ("unlock", "unshare"):
            self.holds.remove((lock, action == "unshare"))
        else:
            shared = action.endswith("share")
            if action == "wait":
                self.holds.remove((lock, False))
            if action in ("lock", "share", "wait"):
                result = self.want(lock, shared)
            self.holds.append((lock, shared))
        return result
