#!/usr/bin/env bash
# Usage: ccache.sh PLUGIN SOURCE
# In a copy of tmdb that lacks the plugin, prints what ccache does on compiling
# twice before a change to the plugin, and twice after.
set -euo pipefail

for mode in CCACHE_DIRECT CCACHE_NODIRECT CCACHE_DEPEND; do
  cp "$1" lib/tmdb.so
  for _ in before after; do
    for _ in first second; do
      # ccache distrusts files that are as new as these.
      env "$mode=1" CCACHE_SLOPPINESS=include_file_mtime,include_file_ctime \
        CCACHE_DIR="$PWD/$mode" CCACHE_STATSLOG="$mode.log" \
        ccache bin/tmdb-clang++ -MD -c "$2"
    done
    echo changed >>lib/tmdb.so
  done
  echo "$mode: $(grep -xE 'cache_miss|[a-z]+_cache_hit' "$mode.log" | xargs)"
done
