# shellcheck shell=bash
# What the developers' scripts share: where things are, and their --help.

source_dir=$(realpath "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/../..")
TMDB_BUILD_DIR=$(realpath -m "${TMDB_BUILD_DIR:-$source_dir/build}")
TMDB_JOBS=${TMDB_JOBS:-$(nproc)}
export TMDB_BUILD_DIR TMDB_JOBS

if [[ ! $TMDB_JOBS =~ ^[1-9][0-9]*$ ]]; then
  echo "error: TMDB_JOBS is '$TMDB_JOBS', not a positive number" >&2
  exit 2
fi

# Prints the major version of LLVM to use: the one asked for, or what the build
# folder was made with, or else 22.
llvm_version() {
  local version=${TMDB_LLVM_VERSION:-}
  if [[ -z $version && -f $TMDB_BUILD_DIR/build.ninja ]]; then
    version=$(sed -n 's/^TMDB_LLVM_CONFIG:.*-\([0-9]*\)$/\1/p' \
      "$TMDB_BUILD_DIR/CMakeCache.txt")
  fi
  if [[ ! ${version:=22} =~ ^(22|19)$ ]]; then
    echo "error: TMDB_LLVM_VERSION is '$version', but tmdb supports LLVM 22 and 19" >&2
    exit 2
  fi
  echo "$version"
}

# Prints the comment at the top of the running script.
print_help() {
  sed -n '2,/^[^#]/s/^# \?//p' "$0"
  echo
  echo "Environment:"
  echo "  TMDB_BUILD_DIR  the build folder (default: build/ in the checkout)"
  echo "  TMDB_JOBS       how many jobs run at once (default: one for each core)"
}

# Ends the script on an argument that it has no other use for.
help_or_reject() {
  if [[ $1 == -h || $1 == --help ]]; then
    print_help
    exit 0
  fi
  echo "error: unexpected argument '$1'; see $0 --help" >&2
  exit 2
}

# What compiles and links for AArch64 on another processor.
# shellcheck disable=SC2034
aarch64_packages=(binutils-aarch64-linux-gnu libstdc++-12-dev-arm64-cross)

# Builds the runtime for the target $1, or else the CMake targets that follow.
build_cross_runtime() {
  cmake -G Ninja -S "$source_dir" -B "$TMDB_BUILD_DIR/$1" --log-level=WARNING \
    -DTMDB_LLVM_VERSION="$(llvm_version)" -DTMDB_TARGET="$1" -DTMDB_HOST_BUILD="$TMDB_BUILD_DIR"
  cmake --build "$TMDB_BUILD_DIR/$1" --parallel "$TMDB_JOBS" --target all "${@:2}"
}

# Runs a package of this folder on Debian's Python, whatever PATH prefers.
run_python() {
  local python=/usr/bin/python3
  [[ -x $python ]] || python=python3
  PYTHONPATH="$source_dir/utils/dev" exec "$python" -B -P -m "$@"
}
