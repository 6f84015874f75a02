#!/bin/bash
# Usage: check-modes.sh OUTPUT COMPILER ARGUMENT...
# Each build must succeed with all its transactions speculative.
set -euo pipefail
output=$1
shift

check() {
  echo "checking: $*"
  "$@" -D_GNU_SOURCE -o "$output"
  TMDB_OPTIONS=solo=0:stats=1 "$output" 2>"$output.log" || {
    cat "$output.log"
    exit 1
  }
  grep 'commits.speculative: [1-9]' "$output.log"
  not grep 'commits.serial.*: [1-9]' "$output.log"
}

check "$@" -O0
check "$@" -O2
check "$@" -O2 -fno-builtin
check "$@" -O2 -D_FORTIFY_SOURCE=2
check "$@" -O2 -D_FORTIFY_SOURCE=3
