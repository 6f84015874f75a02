#!/bin/bash
# Usage: each-mode.sh COMMAND [ARGUMENT]...
# Runs a built program solo and speculating, with each nesting of Nesting.h.
# Every run must succeed, and print the same as the first, apart from the
# warning of an atomic block that becomes irrevocable, which depends on the mode.
set -euo pipefail

run() { "$@" 2>&1 | sed '/^tmdb: warning: the atomic block .* becomes irrevocable/d'; }

expected=$(run "$@") || { echo "$expected" >&2 && exit 1; }
status=0
for options in '' turns=always solo=0 solo=0:acquire=lazy; do
  for nesting in '' a c i ac ca ic iaca; do
    if ! actual=$(TMDB_OPTIONS=$options NESTING=$nesting run "$@") ||
      [[ $actual != "$expected" ]]; then
      echo "failed with TMDB_OPTIONS=$options NESTING=$nesting: $actual" >&2
      status=1
    fi
  done
done
exit $status
