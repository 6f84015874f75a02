# Configures the lit suites: test/ itself, the manual's examples and the
# GoogleTest programs.

function(tmdb_add_lit_suite name source_root exec_root)
  configure_file(lit.site.cfg.py.in ${exec_root}/lit.site.cfg.py @ONLY)
endfunction()

tmdb_add_lit_suite(tmdb
  ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
tmdb_add_lit_suite(tmdb-examples
  ${PROJECT_SOURCE_DIR}/docs/examples ${CMAKE_CURRENT_BINARY_DIR}/examples)
tmdb_add_lit_suite(tmdb-unit
  ${CMAKE_CURRENT_BINARY_DIR}/unit ${CMAKE_CURRENT_BINARY_DIR}/unit)

find_package(GTest QUIET)
option(TMDB_UNIT_TESTS "Build the stress tester, and the unit tests, which need GoogleTest" ${GTest_FOUND})

add_subdirectory(tmunit/language/Inputs)

# The tests that need no tool run again, against the core archive with its
# assertions on. In that suite's folder, it answers to -ltmdb_rt.
tmdb_add_lit_suite(tmdb-core
  ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR}/core)
get_target_property(checked_sources tmdb_rt_core_objects SOURCES)
get_target_property(other_sources tmdb_rt_core SOURCES)
list(FILTER other_sources INCLUDE REGEX \\.cpp$)
add_library(tmdb_rt_core_checked STATIC ${checked_sources} ${other_sources})
target_link_libraries(tmdb_rt_core_checked PRIVATE tmdb_rt_flags)
target_compile_options(tmdb_rt_core_checked PRIVATE -UNDEBUG -O1)
tmdb_precompile(tmdb_rt_core_checked ${TMDB_RUNTIME_HEADERS})
set_target_properties(tmdb_rt_core_checked PROPERTIES
  OUTPUT_NAME tmdb_rt EXPORT_COMPILE_COMMANDS OFF
  ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/core)

if(TMDB_UNIT_TESTS)
  add_subdirectory(stress)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND EXISTS /usr/aarch64-linux-gnu/include/c++)
    add_subdirectory(aarch64)
  endif()
  find_package(GTest REQUIRED)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/unit)
  add_subdirectory(unit)
endif()
