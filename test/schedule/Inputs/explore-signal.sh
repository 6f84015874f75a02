#!/bin/bash
# explore-signal.sh PROGRAM SIGNAL
# Has the program signal the tool. Ends once its processes and its area are gone.

# `cat` ends when no process has the pipe that all of them inherit.
{
  (TOOL=$BASHPID exec tmdb explore -o "$1.schedule" -- "$1" signal "$2" "$1.area") 3>&1
  echo "status $?"
} | cat
area=$(<"$1.area") || exit
while test -e "$area"; do
  sleep 0.01
done
