# The core for AArch64, optimized just enough to fix each access's order. In this
# folder, it answers to -ltmdb_rt.
list(FILTER checked_sources EXCLUDE REGEX /x86_64/SystemCalls.S$)
list(TRANSFORM checked_sources REPLACE /platform/x86_64/ /platform/aarch64/)
add_library(tmdb_rt_aarch64 STATIC ${checked_sources} ${other_sources})
target_link_libraries(tmdb_rt_aarch64 PRIVATE tmdb_rt_flags)
target_compile_options(tmdb_rt_aarch64 PRIVATE --target=aarch64-linux-gnu -O1)
tmdb_precompile(tmdb_rt_aarch64 ${TMDB_RUNTIME_HEADERS})
set_target_properties(tmdb_rt_aarch64 PROPERTIES
  TMDB_FOR_AARCH64 ON OUTPUT_NAME tmdb_rt EXPORT_COMPILE_COMMANDS OFF
  ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
