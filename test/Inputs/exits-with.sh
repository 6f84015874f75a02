#!/bin/bash
# Usage: exits-with.sh STATUS COMMAND [ARGUMENT]...
# Succeeds only if the command ends with that status. `not` would also accept a
# usage error, which tmdb's commands report with status 2. All of the command's
# output goes to standard output.
wanted=$1
"${@:2}" 2>&1
status=$?
((status == wanted)) && exit 0
echo "error: '$2' ended with status $status, not $wanted" >&2
exit 1
