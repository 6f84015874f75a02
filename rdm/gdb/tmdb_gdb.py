"""The tx commands in gdb: `source` this file."""

import sys
from pathlib import Path


def load_tmdb() -> None:
    # gdb runs all sourced files in one namespace. Importing the real code as a module
    # keeps its names apart from other scripts'.
    sys.path.insert(0, str(Path(__file__).resolve().parent))
    try:
        __import__("tmdb_gdb_hooks")
    except OSError as error:
        print(f"tmdb: {error}", file=sys.stderr)
    finally:
        del sys.path[0]


load_tmdb()
