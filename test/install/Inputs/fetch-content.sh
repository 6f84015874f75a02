#!/usr/bin/env bash
# Fetches tmdb from a git repository made of the source files, and uses it.
inputs=$(dirname "$(realpath "$0")")
# shellcheck source=test/install/Inputs/common.sh
source "$inputs/common.sh"

mkdir repository
cp -R "$TMDB_SOURCE_DIR"/{CMakeLists.txt,README.md,clang-plugin,docs,lockorder,passes,rdm,rt,utils} \
  repository
git -C repository init --quiet --initial-branch=main
git -C repository add .
git -C repository -c user.name=test -c user.email= commit --quiet -m Sources
url=-DTMDB_URL=file://$work/repository

enter fetch fetch-content
cat >>CMakeLists.txt <<'END'
message("type '${CMAKE_BUILD_TYPE}', flags '${CMAKE_C_FLAGS}', C++ '${CMAKE_CXX_COMPILER}'")
END
cmake -G Ninja -B build "$url" \
  "-DTMDB_LLVM_VERSION=$TMDB_LLVM_VERSION" \
  "-DTMDB_CMAKE_ARGS=-DTMDB_CCACHE=$inputs/reuse-object.sh;-DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON"
cmake --build build >build.log || cat build.log
build/bank
echo "built:" "$(cd build/_deps/tmdb-build/tmdb && find . \( -path "./bin/*" -o -path "./lib/*" \) -type f -printf "%P\n" | sort | xargs)"

echo "== explored"
echo "include([[$inputs/explored.cmake]])" >>CMakeLists.txt
cmake --build build >build.log || cat build.log
ctest --test-dir build -L mine

echo "== wrong compiler"
CC=gcc cmake -G Ninja -B wrong "$url" 2>&1 | tr -s ' \n' ' ' || echo refused
