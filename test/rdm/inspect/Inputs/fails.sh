#!/bin/bash
# Usage: fails.sh COMMAND [ARGUMENT]...
# The command must exit with status 2 after one line, on standard error, which
# this prints.
set -u

output=$(mktemp)
trap 'rm -f "$output"' EXIT
message=$("$@" 2>&1 >"$output")
status=$?
printf '%s\n' "$message"
if [[ $status != 2 || -s $output || -z $message || $message == *$'\n'* ]]; then
  echo "expected status 2 and one line, but $* gave status $status" >&2
  exit 1
fi
