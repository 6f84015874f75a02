#!/bin/bash
# Usage: each-variant.sh [OPTION]... COMMAND [ARGUMENT]...
# Runs a built program under each algorithm, with TMDB_OPTIONS added.
#   --all           Every variant, which is the default.
#   --main          Only eager with write-through, and lazy.
#   --except REGEX  Not the variants that match.
#   --check FILE    FileCheck the output and the statistics against FILE.
#   --crash PREFIX  The program must abort, and its output match this prefix.
set -euo pipefail

variants=(
  acquire=eager:reads=sticky
  acquire={eager,lazy}:reads={invisible,visible}:privatization={1,0}
  acquire=eager:writes=back
  acquire={eager,lazy}:extend=0
  acquire=eager:manager=timeout
  acquire={eager,lazy}:manager=priority
  acquire=lazy:htm=emulated
)
except='^$'
check=
prefix=CHECK
launcher=()
while [[ $1 == --* ]]; do
  case $1 in
  --all) ;;
  --main) variants=(acquire=eager acquire=lazy) ;;
  --except) except=$2 && shift ;;
  --check) check=$2 && shift ;;
  --crash) prefix=$2 && launcher=(not --crash) && shift ;;
  *) echo "unknown option: $1" >&2 && exit 2 ;;
  esac
  shift
done

run() {
  if [[ $check ]]; then
    TMDB_OPTIONS=$options:stats=1 "${launcher[@]}" "$@" 2>&1 |
      FileCheck "$check" --check-prefix="$prefix"
  else
    TMDB_OPTIONS=$options "${launcher[@]}" "$@"
  fi
}

status=0
for variant in "${variants[@]}"; do
  options=$variant:solo=0:${TMDB_OPTIONS-}
  if [[ ! $variant =~ $except ]] && ! run "$@"; then
    echo "failed with TMDB_OPTIONS=$options" >&2
    status=1
  fi
done
exit $status
