#!/bin/bash
# Usage: each-mode.sh COMMAND [ARGUMENT]...
# Runs a built program solo and speculating, with each nesting of Nesting.h.
# Every run must succeed, and print the same as the first.
set -euo pipefail

expected=$("$@" 2>&1) || { echo "$expected" >&2 && exit 1; }
status=0
for options in '' turns=always solo=0 solo=0:acquire=lazy; do
  for nesting in '' a c i ac ca ic iaca; do
    if ! actual=$(TMDB_OPTIONS=$options NESTING=$nesting "$@" 2>&1) ||
      [[ $actual != "$expected" ]]; then
      echo "failed with TMDB_OPTIONS=$options NESTING=$nesting: $actual" >&2
      status=1
    fi
  done
done
exit $status
