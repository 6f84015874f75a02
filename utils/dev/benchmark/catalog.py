"""What is measured: the workloads, the ways to build them, and the peers."""

import os
from dataclasses import dataclass, field
from pathlib import Path

BUILD_DIR = Path(os.environ["TMDB_BUILD_DIR"])
# The peers get the same Clang as tmdb.
LLVM_VERSION = os.environ.get("TMDB_LLVM_VERSION", "22")
CLANG_C = f"clang-{LLVM_VERSION}"
WORKLOAD_DIR = Path(__file__).resolve().parent / "workloads"


@dataclass(frozen=True)
class Group:
    """Workloads that share a table and a geometric mean."""

    # By workload: a file, and any flags for it.
    sources: dict[str, str]
    # A peer runs these workloads if it is built by one of these.
    compilers: set[str]


BASIC = Group(
    {
        "counter": "Counter.cpp",
        "bank": "Bank.cpp",
        "list": "List.cpp",
        "hash": "Hash.cpp",
        "tree": "Tree.cpp",
        "reservations": "Reservations.cpp",
    },
    {"tmdb", "gcc", "mutex", "backoff", "trace"},
)
# GCC rejects the standard containers in a transaction.
CONTAINERS = Group(
    {"map": "Map.cpp", "unordered_map": "UnorderedMap.cpp"},
    {"tmdb", "mutex", "backoff", "shared_mutex"},
)
# The rest name the data that each block uses, as Data.h explains.
UNIFORM = Group(
    {
        "padded-bank": "PaddedBank.cpp",
        "words": "Words.cpp",
        "rows": "Rows.cpp",
        "own-trees": "Trees.cpp -DBENCH_OWN_DATA",
        "trees-10": "Trees.cpp -DBENCH_UPDATE_PERCENT=10",
        "trees-50": "Trees.cpp",
    },
    {"tmdb", "mutex", "backoff", "fine", "outside"},
)
MIXED = Group(
    {
        "beside": "Beside.cpp",
        "audit": "Audit.cpp",
        "hot-counter": "HotCounter.cpp",
        "transfer": "Transfer.cpp",
    },
    UNIFORM.compilers,
)
# An STM that is a header cannot instrument the standard library.
LIBRARY = Group(
    {
        "own-map": "Maps.cpp -DBENCH_OWN_DATA",
        "shared-maps": "Maps.cpp",
        "own-string": "Strings.cpp -DBENCH_OWN_DATA",
        "shared-strings": "Strings.cpp",
        "shared-ptr": "SharedPointer.cpp",
    },
    UNIFORM.compilers - {"outside"},
)
GROUPS = [BASIC, CONTAINERS, UNIFORM, MIXED, LIBRARY]
WORKLOADS = {name: group for group in GROUPS for name in group.sources}
USUAL_WORKLOADS = [*BASIC.sources, *CONTAINERS.sources]
# In these the first thread is a short writer, and the others are long readers. The
# workload's time is the writer's, and the readers get a series of their own.
READERS = {"beside": "beside's readers", "audit": "audit's readers"}

CLANG = f"clang++-{LLVM_VERSION}"
TMDB = str(BUILD_DIR / "bin" / "tmdb-clang++")
COMMON_FLAGS = ["-std=c++20", "-O2", "-g", "-pthread", "-Wall", "-Wextra"]
# GCC 12 crashes on the trap that it plants where a transaction could follow a
# null pointer.
GCC_WORKAROUND = "-fno-isolate-erroneous-paths-dereference"
# Libraries that have only the first version of libitm's interface lack sized delete.
GCC_FIRST_ABI = "-fno-sized-deallocation"
COMPILERS = {
    "tmdb": [TMDB, "-DBENCH_TRANSACTIONS"],
    "gcc": ["g++", "-fgnu-tm", GCC_WORKAROUND, GCC_FIRST_ABI, "-DBENCH_TRANSACTIONS"],
    "mutex": [CLANG],
    "shared_mutex": [CLANG, "-DBENCH_SHARED_MUTEX"],
    "backoff": [CLANG, "-DBENCH_BACK_OFF"],
    "fine": [CLANG, "-DBENCH_LOCK_FOR_EACH"],
    # An STM that is a header, which --stm names.
    "outside": [CLANG],
    "none": [CLANG, "-DBENCH_UNSYNCHRONIZED"],
    "probes": [TMDB, "-fplugin-arg-tmdb-lockorder"],
    "trace": [TMDB, "-fplugin-arg-tmdb-trace"],
    "tsan": [CLANG, "-fsanitize=thread"],
}


@dataclass(frozen=True)
class Peer:
    name: str
    compiler: str
    environment: dict[str, str] = field(default_factory=dict)
    # The command that runs the program, if one does.
    launcher: tuple[str, ...] = ()

    def runs(self, workload: str) -> bool:
        return self.compiler in WORKLOADS[workload].compilers


# Without `htm`, which is serial unless the processor has transactions, and the
# default if it has.
LIBITM_METHODS = ["serial", "serialirr", "serialirr_onwrite", "gl_wt", "ml_wt"]

PEERS = {
    peer.name: peer
    for peer in (
        Peer("tmdb", "tmdb"),
        Peer("tmdb-solo0", "tmdb", {"TMDB_OPTIONS": "solo=0"}),
        Peer("tmdb-invisible", "tmdb", {"TMDB_OPTIONS": "solo=0:reads=invisible"}),
        Peer("gcc", "gcc"),
        *(
            Peer(f"gcc-{method}", "gcc", {"ITM_DEFAULT_METHOD": method})
            for method in LIBITM_METHODS
        ),
        Peer("mutex", "mutex"),
        Peer("shared_mutex", "shared_mutex"),
        Peer("backoff", "backoff"),
        Peer("fine", "fine"),
    )
}

USUAL_PEERS = [
    name for name in PEERS if name not in ("tmdb-invisible", "backoff", "fine")
]
TRACE_PEERS = [Peer("mutex-trace", "trace"), PEERS["mutex"]]

# A peer gets these from its own entry only, never from the caller.
PEER_VARIABLES = {name for peer in PEERS.values() for name in peer.environment}
