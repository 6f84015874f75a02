#!/bin/bash
# Usage: search.sh SCENARIO... Runs the verifier in the current folder on each,
# and prints what it found. Scenarios.pml reads FAULT, SLOTS and LARGE.
set -uo pipefail

for scenario; do
  report=$(SCENARIO=$scenario ./pan -n -w"$((${LARGE:-0} ? 26 : 22))")
  if error=$(grep -m 1 '^pan:1: ' <<<"$report"); then
    echo "$scenario: ${error#pan:1: }"
  elif grep -q 'errors: 0$' <<<"$report" &&
    ! grep -qE 'not completed|too small' <<<"$report"; then
    states=$(grep -oP '\d+(?= states, stored)' <<<"$report")
    echo "$scenario: no error in $states states"
  else
    echo "$scenario: the search did not end: $report"
    exit 1
  fi
done
