#!/usr/bin/env bash
# Usage: use-package.sh FOLDER
# Installs the package in FOLDER, which an older system built, and uses whatever
# could depend on the libraries that it was built with. For a throwaway root.
set -euxo pipefail
tests=$(realpath "$(dirname "$0")/../..")
cd "$1"
apt-get update -q
trap 'dpkg --purge tmdb' EXIT
apt-get install -qy ./tmdb_*.deb g++ cmake ninja-build

build() {
  tmdb-clang -g -O1 -pthread -I"$tests/Inputs" "$@"
}

build "$tests/../docs/examples/bank.c" -o bank
./bank
tmdb gdb -nx -batch -ex 'break sumOfBalances' -ex run -ex 'tx list' ./bank | grep Active
tmdb lldb --no-lldbinit --batch -o 'b sumOfBalances' -o run -o 'tx list' ./bank | grep Active
tmdb profile -- ./bank
tmdb record -- ./bank
tmdb replay tmdb.recording
tmunit run /usr/lib/tmdb/share/tmunit/suite/opacity.cfg

for name in formats numbers strings; do
  build -D_GNU_SOURCE -Wno-format "$tests/libc/$name.c" -o "$name"
  TMDB_OPTIONS=solo=0 "./$name"
done

build -fplugin-arg-tmdb-trace \
  "$tests/schedule/scheduler-waits.c" -o waits
tmdb explore --runs 20 -- ./waits barrier timeouts monotonicTimeout

CC=tmdb-clang CXX=tmdb-clang++ cmake -G Ninja -S "$tests/utils/Inputs/project" -B project
cmake --build project
project/queue
