#!/bin/bash
# both-searches.sh PROGRAM SCENARIO
# The scenario must fail by seed and exhaustively, and fail again in a replay.
# After the scenario `fixed`, it must pass both.
exec 2>&1
for search in --runs=1000 --exhaustive; do
  tmdb explore "$search" -o "$1.schedule" -- "$1" "$2"
  test $? = 1 || exit 1
  tmdb replay "$1.schedule" >/dev/null 2>&1
  test $? = 1 || exit 1
done
tmdb explore --runs 100 -o "$1.none" -- "$1" fixed "$2" || exit
tmdb explore --exhaustive -o "$1.none" -- "$1" fixed "$2" |
  grep 'That is every schedule'
