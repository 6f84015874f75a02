#!/usr/bin/env bash
# Installs tmdb, moves it, and uses it in each way that the manual shows.
# shellcheck source=test/install/Inputs/common.sh
source "$(dirname "$0")/common.sh"

cmake --install "$TMDB_BUILD_DIR" --prefix "$work/first prefix" >/dev/null
prefix="$work/moved prefix"
mv "$work/first prefix" "$prefix"
export PATH="$prefix/bin:$PATH" CMAKE_PREFIX_PATH=$prefix
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
trust=(-iex "add-auto-load-safe-path $prefix")

echo "== paths"
folders="\\Q$TMDB_SOURCE_DIR\\E|\\Q$TMDB_BUILD_DIR\\E"
LC_ALL=C grep -RlP "(?<![\\w./-])($folders)(?![\\w.-])|first prefix" "$prefix" ||
  echo "no file names another folder"
find "$prefix/bin" "$prefix/lib" -type f \( -name '*.so' -o -path '*/bin/*' \) \
  -exec llvm-readelf -d {} + | sed -n 's/.*R.*PATH.*\[\(.*\)\]/\1/p' | tr : '\n' |
  grep -vE '^([$]ORIGIN|/usr/lib/llvm-)' || echo "all run paths are relative"

echo "== tools"
tmdb-clang --version
tmdb-clang++ --help | grep -E '^(OVERVIEW|TMDB)'
tmunit run "$prefix/share/tmunit/suite/lost-update.cfg" --stm tmdb >/dev/null

enter wrapper autoconf
autoconf
./configure CC=tmdb-clang CFLAGS=-g
make
./bank
debug gdb ./bank "${trust[@]}"
echo "== twice"
debug tmdb gdb ./bank

enter find_package find-package
cat >>CMakeLists.txt <<'END'
add_executable(probed bank.c)
target_link_libraries(probed PRIVATE tmdb::static tmdb::lockorder tmdb::trace)
include("$ENV{TMDB_SOURCE_DIR}/test/install/Inputs/explored.cmake")
END
cmake -G Ninja -B build -DCMAKE_BUILD_TYPE=Debug
cmake --build build --verbose
build/bank
debug gdb build/bank "${trust[@]}"
echo "== static"
llvm-readelf -d build/probed
build/probed

echo "== shards"
ctest --test-dir build -L mine --verbose | grep -E 'No failure|tests passed'
ctest --test-dir build -L tmdb-explore -I 2,,3 --show-only
ctest --test-dir build -R whole --verbose
echo "== failing shards"
ctest --test-dir build -R 'split|dated' --output-on-failure || echo "ctest failed"
grep -E '^(command|folder|epoch)' build/split.2.schedule
grep ^epoch build/dated.schedule
tmdb replay build/split.1.schedule || echo "replayed with status $?"
echo "== short searches"
ctest --test-dir build -R short --output-on-failure || echo "ctest failed"

echo "== bad tests"
for arguments in 'COMMAND p' 'NAME n' 'NAME a/b COMMAND p' 'NAME n m' 'NAME n NAME m' \
  'NAME n COMMAND p '{RUNS,'RUNS 1e3','SHARDS 0','RUNS 2 SHARDS 3'} \
  'NAME n COMMAND p '{'EXHAUSTIVE SHARDS 2','OPTIONS --seed=3',}; do
  echo "include([[$prefix/lib/cmake/tmdb/ExploreTest.cmake]])
    tmdb_add_explore_test($arguments)" >bad.cmake
  cmake -P bad.cmake 2>&1 | tr -s ' \n' ' ' || echo refused
done

echo "== wrong compiler"
CC=gcc cmake -G Ninja -B wrong 2>&1 | tr -s ' \n' ' ' || echo refused

enter pkg-config pkg-config
make
./bank
debug gdb ./bank "${trust[@]}"
