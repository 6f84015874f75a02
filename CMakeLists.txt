cmake_minimum_required(VERSION 3.20)

set(TMDB_LLVM_VERSION 22 CACHE STRING "The major version of LLVM and Clang: 22 or 19")
if(NOT TMDB_LLVM_VERSION MATCHES "^(19|22)$")
  message(FATAL_ERROR "TMDB_LLVM_VERSION is '${TMDB_LLVM_VERSION}', but tmdb supports LLVM 22 and 19")
endif()
if(NOT CMAKE_CURRENT_SOURCE_DIR STREQUAL CMAKE_SOURCE_DIR)
  include(utils/wrapper/cmake/Subproject.cmake)
  return()
endif()
if(TMDB_LLVM_CONFIG MATCHES "-([0-9]+)$" AND NOT CMAKE_MATCH_1 EQUAL TMDB_LLVM_VERSION)
  message(FATAL_ERROR "this build folder uses ${TMDB_LLVM_CONFIG}; LLVM ${TMDB_LLVM_VERSION} needs a folder of its own")
endif()
find_program(TMDB_LLVM_CONFIG llvm-config-${TMDB_LLVM_VERSION})
if(NOT TMDB_LLVM_CONFIG)
  message(FATAL_ERROR "tmdb needs LLVM ${TMDB_LLVM_VERSION}; utils/build installs it")
endif()
foreach(query bindir includedir libdir)
  string(TOUPPER ${query} name)
  execute_process(COMMAND ${TMDB_LLVM_CONFIG} --${query}
    OUTPUT_VARIABLE TMDB_LLVM_${name} OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND_ERROR_IS_FATAL ANY)
endforeach()

# The Clang that loads the plugin also builds it and the runtime.
set(CMAKE_C_COMPILER ${TMDB_LLVM_BINDIR}/clang)
set(CMAKE_CXX_COMPILER ${TMDB_LLVM_BINDIR}/clang++)
set(TMDB_TARGET "" CACHE STRING "Build only the runtime, for aarch64-linux-gnu or x86_64-linux-gnu")
if(TMDB_TARGET)
  set(CMAKE_SYSTEM_NAME Linux)
  string(REGEX REPLACE "-.*" "" CMAKE_SYSTEM_PROCESSOR ${TMDB_TARGET})
  foreach(language C CXX ASM)
    set(CMAKE_${language}_COMPILER_TARGET ${TMDB_TARGET})
  endforeach()
endif()
project(tmdb VERSION 0.1.1 LANGUAGES C CXX ASM)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
add_compile_options(-Wall -Wextra)
# Assertions and debug information would name the folders in what is installed.
if(NOT CMAKE_BUILD_TYPE STREQUAL Release)
  add_compile_options(-ffile-prefix-map=${PROJECT_SOURCE_DIR}=.
    -ffile-prefix-map=${PROJECT_BINARY_DIR}=.)
endif()

string(COMPARE EQUAL "${CMAKE_BUILD_TYPE}" Debug is_debug)
option(TMDB_ASSERTIONS "Check the invariants of the plugin and the runtime" ${is_debug})
if(TMDB_ASSERTIONS)
  add_compile_definitions(TMDB_ASSERTIONS)
endif()

find_program(TMDB_CCACHE ccache)
if(TMDB_CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${TMDB_CCACHE})
endif()

# What code that runs inside clang or opt is compiled with. It links no LLVM
# library: the host process supplies the symbols.
add_library(tmdb_llvm INTERFACE)
target_include_directories(tmdb_llvm SYSTEM INTERFACE ${TMDB_LLVM_INCLUDEDIR})
target_include_directories(tmdb_llvm INTERFACE
  ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/rt/include)
target_compile_options(tmdb_llvm INTERFACE
  -fno-exceptions -fvisibility-inlines-hidden)
# This also decides on the assertions in LLVM's headers. The layouts that we use
# do not follow NDEBUG but llvm/Config/abi-breaking.h, which matches the host.
target_compile_options(tmdb_llvm INTERFACE
  $<IF:$<BOOL:${TMDB_ASSERTIONS}>,-UNDEBUG,-DNDEBUG>)

# Parsing LLVM's headers is most of the time that building and linting take.
function(tmdb_precompile target)
  list(TRANSFORM ARGN REPLACE ".+" "<\\0>")
  target_precompile_headers(${target} PRIVATE ${ARGN})
endfunction()
set(TMDB_RUNTIME_HEADERS algorithm bit span string_view utility)
set(TMDB_TOOL_HEADERS llvm/ADT/DenseMap.h llvm/ADT/StringExtras.h
  llvm/ADT/StringMap.h llvm/Support/Error.h llvm/Support/FileSystem.h
  llvm/Support/JSON.h llvm/Support/MemoryBuffer.h llvm/Support/raw_ostream.h)

if(TMDB_TARGET)
  include(utils/dev/cmake/CrossRuntime.cmake)
  return()
endif()
add_subdirectory(passes)
add_subdirectory(clang-plugin)
add_subdirectory(rt)
add_subdirectory(rdm)
add_subdirectory(utils)
option(TMDB_TESTS "Configure the tests" ON)
if(TMDB_TESTS)
  add_subdirectory(test)
endif()

include(utils/dev/cmake/Install.cmake)
include(utils/dev/cmake/Package.cmake)
