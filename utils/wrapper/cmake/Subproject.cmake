# tmdb inside another project, by FetchContent or add_subdirectory. It gets a
# build of its own, so that neither project sees the other's settings.

include("${CMAKE_CURRENT_LIST_DIR}/Targets.cmake")
tmdb_check_compilers(${TMDB_LLVM_VERSION} fault)
if(fault)
  message(FATAL_ERROR "${fault}")
endif()

set(TMDB_CMAKE_ARGS "" CACHE STRING "More arguments for configuring tmdb's own build")
set(prefix "${CMAKE_CURRENT_BINARY_DIR}/tmdb")
string(REPLACE " Multi-Config" "" generator "${CMAKE_GENERATOR}")
execute_process(
  COMMAND "${CMAKE_COMMAND}" -E env --unset=CFLAGS --unset=CXXFLAGS
          --unset=ASMFLAGS --unset=LDFLAGS --unset=CMAKE_TOOLCHAIN_FILE
          "${CMAKE_COMMAND}" -S "${CMAKE_CURRENT_SOURCE_DIR}" -B "${prefix}"
          -G "${generator}" "-DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM}"
          -DCMAKE_BUILD_TYPE=Release -DTMDB_TESTS=OFF
          -DTMDB_LLVM_VERSION=${TMDB_LLVM_VERSION} ${TMDB_CMAKE_ARGS}
  OUTPUT_QUIET
  COMMAND_ERROR_IS_FATAL ANY)
# An imported target's include folder must exist before anything is built.
file(MAKE_DIRECTORY "${prefix}/include")

if(DEFINED ENV{CMAKE_BUILD_PARALLEL_LEVEL})
  set(jobs $ENV{CMAKE_BUILD_PARALLEL_LEVEL})
else()
  cmake_host_system_information(RESULT jobs QUERY NUMBER_OF_LOGICAL_CORES)
endif()
set(build "${CMAKE_COMMAND}" --build "${prefix}" --parallel ${jobs} --target)

add_custom_target(tmdb_build
  COMMAND ${build} tmdb tmdb_rt tmdb_headers tmdb_linker
  BYPRODUCTS "${prefix}/lib/tmdb.so" "${prefix}/lib/libtmdb_rt.so"
  USES_TERMINAL VERBATIM)
add_custom_target(tmdb_build_static
  COMMAND ${build} tmdb_rt_static
  BYPRODUCTS "${prefix}/lib/libtmdb_rt.a"
  USES_TERMINAL VERBATIM)
add_custom_target(tmdb_tools COMMAND ${build} all USES_TERMINAL VERBATIM)

tmdb_import_targets("${prefix}" GLOBAL)
# A chain, because two builds may not run in one folder at once.
add_dependencies(tmdb_build_static tmdb_build)
add_custom_target(tmdb_build_tool COMMAND ${build} tmdb_tool USES_TERMINAL VERBATIM)
add_dependencies(tmdb_build_tool tmdb_build_static)
add_dependencies(tmdb_tools tmdb_build_tool)
add_dependencies(tmdb::tool tmdb_build_tool)

add_dependencies(tmdb::plugin tmdb_build)
add_dependencies(tmdb::tmdb tmdb_build)
add_dependencies(tmdb::static tmdb_build_static)
