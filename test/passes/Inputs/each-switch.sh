#!/bin/bash
# Usage: each-switch.sh statistics|execution COMPILER [ARGUMENT]...
# Compiles a program in the current folder with each optimization off in turn.
# Prints the name of each that passes:
#   statistics  It counts by default. Off, it counts nothing and the code differs.
#   execution   Off, the program runs as it should.
set -euo pipefail

check=$1
compile=("${@:2}")
inputs=$(dirname "$0")/../../Inputs
probes=(-fplugin-arg-tmdb-lockorder -fplugin-arg-tmdb-trace)

# emit NAME [FLAG]... writes the code to NAME.ll and the statistics to NAME.txt.
emit() { "${compile[@]}" -S -emit-llvm -mllvm -tmdb-stats "${@:2}" -o "$1.ll" 2>"$1.txt"; }
count() { awk -v name="$1" '$2 == name { print $1 }' "$2.txt"; }

statistics() {
  emit off "${@:3}"
  [[ $(count "$1" "$2") -gt 0 && $(count "$1" off) == 0 ]] && ! cmp -s "$2.ll" off.ll
}

execution() {
  "${compile[@]}" "${@:3}" -o program &&
    [[ $(./program) == finished ]] &&
    bash "$inputs/each-mode.sh" ./program &&
    bash "$inputs/each-variant.sh" ./program >/dev/null
}

emit plain
[[ $check == execution ]] || emit probed "${probes[@]}"
mapfile -t names < <(awk 'NR > 1 { print $2 }' plain.txt)
all=()
for name in "${names[@]}"; do
  off=(-mllvm "-tmdb-$name=0")
  all+=("${off[@]}")
  arguments=(plain)
  [[ $name != *-probes ]] || arguments=(probed "${probes[@]}")
  if "$check" "$name" "${arguments[@]}" "${off[@]}"; then
    echo "passed: $name"
  else
    echo "failed: $name"
  fi
done
if [[ $check == execution ]]; then
  execution all plain "${all[@]}" && execution all plain -O0 "${all[@]}"
  echo "all off: status $?"
fi
