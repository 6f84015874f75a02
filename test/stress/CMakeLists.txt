# The stress tester holds its own copy of the core, built with assertions and
# the hooks of support/Stress.h. The library functions that it does not test come
# from the archive as they are.
get_target_property(runtime_sources tmdb_rt_core_objects SOURCES)
list(FILTER runtime_sources EXCLUDE REGEX "/lib/(c|cxx)/[^/]*$")
list(APPEND runtime_sources ${PROJECT_SOURCE_DIR}/rt/lib/c/Malloc.cpp)

add_library(tmdb_stress_driver OBJECT
  tool/Checker.cpp
  tool/Graph.cpp
  tool/History.cpp
  tool/Main.cpp
  tool/Perturb.cpp
  tool/Recorder.cpp
  tool/Settings.cpp)
target_compile_definitions(tmdb_stress_driver PUBLIC TMDB_STRESS)
set_source_files_properties(tool/Settings.cpp PROPERTIES
  COMPILE_DEFINITIONS TMDB_VERSION="${PROJECT_VERSION}")
target_link_libraries(tmdb_stress_driver PUBLIC tmdb_rt_flags)

# -Oz is the level that optimizes but leaves the barriers out of line.
set(workloads WithInlineBarriers WithOutOfLineBarriers)
set(levels -O2 -Oz)
foreach(workload level IN ZIP_LISTS workloads levels)
  set(object ${CMAKE_CURRENT_BINARY_DIR}/${workload}.o)
  add_custom_command(OUTPUT ${object}
    COMMAND tmdb-clang++ -std=c++20 ${level} -g -Wall -Wextra -fPIC
            $<$<BOOL:${TMDB_TARGET}>:--target=${TMDB_TARGET}>
            -fno-exceptions -fno-strict-aliasing -I${PROJECT_SOURCE_DIR}/rt
            -DTMDB_STRESS -DTMDB_WORKLOAD=${workload} -MD -MF ${object}.d
            -c ${CMAKE_CURRENT_SOURCE_DIR}/tool/Workload.cpp -o ${object}
    DEPENDS tool/Workload.cpp tmdb tmdb-clang++
    DEPFILE ${object}.d
    COMMAND_EXPAND_LISTS VERBATIM)
  list(APPEND workload_objects ${object})
endforeach()
add_library(tmdb_stress_workloads STATIC ${workload_objects})
set_target_properties(tmdb_stress_workloads PROPERTIES
  LINKER_LANGUAGE CXX ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# Further arguments are flags for the runtime.
function(tmdb_add_stress_tester name)
  add_executable(${name} ${runtime_sources})
  target_link_libraries(${name} PRIVATE
    tmdb_stress_driver tmdb_stress_workloads tmdb_rt_core)
  target_compile_options(${name} PRIVATE -UNDEBUG ${ARGN})
  tmdb_precompile(${name} ${TMDB_RUNTIME_HEADERS})
  # Without PIE, the cells that share a record lie in one region of 64 MiB.
  target_link_options(${name} PRIVATE -no-pie ${ARGN})
  # The linters need to see the runtime only once.
  set_target_properties(${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endfunction()

tmdb_add_stress_tester(tmdb-stress)

include(CheckLinkerFlag)
# utils/check installs them after utils/demo has configured.
if(NOT TMDB_HAVE_SANITIZERS)
  unset(TMDB_HAVE_SANITIZERS CACHE)
endif()
check_linker_flag(CXX -fsanitize=address,undefined TMDB_HAVE_SANITIZERS)
if(TMDB_HAVE_SANITIZERS)
  tmdb_add_stress_tester(tmdb-stress-sanitized
    -O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all)
endif()
