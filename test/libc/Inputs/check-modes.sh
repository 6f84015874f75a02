#!/bin/bash
# Usage: check-modes.sh OUTPUT COMPILER ARGUMENT...
# Each build must succeed with all its transactions speculative.
set -euo pipefail
inputs=$(dirname "$0")
output=$1
shift

# Usage: check VARIANTS COMPILER ARGUMENT...
check() {
  echo "checking: ${*:2}"
  "${@:2}" -D_GNU_SOURCE -o "$output"
  bash "$inputs/../../Inputs/each-variant.sh" "$1" \
    --check "$inputs/Speculative.check" "$output"
}

check --main "$@" -O0
check --all "$@" -O2
check --main "$@" -O2 -fno-builtin
check --main "$@" -O2 -D_FORTIFY_SOURCE=2
check --main "$@" -O2 -D_FORTIFY_SOURCE=3
