# The runtime. Three libraries are made from the same objects: libtmdb_rt.so and
# libtmdb_rt.a hold the core and all the tools, and libtmdb_rt_core.a holds the
# core alone. docs/internals/architecture.md describes the layers.

# The runtime needs only libc. Exceptions unwind through it, so it has unwind
# tables although it throws and catches nothing.
add_library(tmdb_rt_flags INTERFACE)
target_include_directories(tmdb_rt_flags INTERFACE
  . include ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/rdm/include)
target_compile_options(tmdb_rt_flags INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti;-fvisibility=hidden>"
  "$<$<COMPILE_LANGUAGE:CXX>:-fasynchronous-unwind-tables;-fno-plt>"
  # Other models may allocate a thread's variables at their first use, which
  # could be inside a hook.
  "$<$<COMPILE_LANGUAGE:CXX>:-ftls-model=initial-exec>"
  $<$<BOOL:${TMDB_ASSERTIONS}>:-UNDEBUG>)
# Unoptimized, the standard headers' range checks would need the C++ library.
target_compile_options(tmdb_rt_flags INTERFACE $<$<CONFIG:Debug>:-O2>)

# A test sets TMDB_FOR_AARCH64 on a target, to cross-compile just that target.
string(COMPARE EQUAL "${CMAKE_SYSTEM_PROCESSOR}" aarch64 is_aarch64)
set(is_aarch64 $<OR:${is_aarch64},$<BOOL:$<TARGET_PROPERTY:TMDB_FOR_AARCH64>>>)
target_compile_options(tmdb_rt_flags INTERFACE
  $<IF:${is_aarch64},-mbranch-protection=bti+pac-ret,-mcx16>)

target_compile_definitions(tmdb_rt_flags INTERFACE
  TMDB_SYMBOLIZER="${TMDB_LLVM_BINDIR}/llvm-symbolizer")

option(TMDB_DEBUGGING "Let debuggers see transactions; off only to measure the cost" ON)
if(NOT TMDB_DEBUGGING)
  target_compile_definitions(tmdb_rt_flags INTERFACE TMDB_WITHOUT_STATE)
endif()

# The soname's number is the version of the ABI.
set(metadata include/tmdb/abi/Metadata.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${metadata})
file(STRINGS ${metadata} line REGEX "uint32_t Version = ")
string(REGEX REPLACE ".* = ([0-9]+).*" "\\1" abi_version "${line}")
set(TMDB_ABI_VERSION ${abi_version} CACHE INTERNAL "")

function(tmdb_find_sources variable)
  list(TRANSFORM ARGN APPEND /*.cpp)
  file(GLOB_RECURSE found CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${found} PARENT_SCOPE)
endfunction()

tmdb_find_sources(core_sources platform support core api itm lib)
file(GLOB assembly platform/${CMAKE_SYSTEM_PROCESSOR}/*.S)
# These are compiled again for each library, since only the shared runtime makes
# their references to the C++ library weak.
file(GLOB cxx_library_users itm/Cxx.cpp lib/cxx/NewDelete.cpp)
list(REMOVE_ITEM core_sources ${cxx_library_users})
add_library(tmdb_rt_core_objects OBJECT ${core_sources} ${assembly})

# The lock-order checker counts as a tool. A static link takes it only if the
# program has probes.
tmdb_find_sources(tool_sources tools ${PROJECT_SOURCE_DIR}/lockorder)
list(FILTER tool_sources EXCLUDE REGEX /tools/None.cpp$)
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  list(FILTER tool_sources EXCLUDE REGEX "/rt/tools/(record|schedule)/[^/]*$")
  set_property(SOURCE tools/unported/Refusals.cpp
    PROPERTY COMPILE_DEFINITIONS TMDB_WITHOUT_CONTROLLERS)
endif()
add_library(tmdb_rt_tool_objects OBJECT ${tool_sources})

tmdb_precompile(tmdb_rt_core_objects ${TMDB_RUNTIME_HEADERS})
tmdb_precompile(tmdb_rt_tool_objects ${TMDB_RUNTIME_HEADERS})

set(core ${cxx_library_users} $<TARGET_OBJECTS:tmdb_rt_core_objects>)
add_library(tmdb_rt_core STATIC ${core} ${CMAKE_CURRENT_SOURCE_DIR}/tools/None.cpp)
add_library(tmdb_rt_static STATIC ${core} $<TARGET_OBJECTS:tmdb_rt_tool_objects>)
set_target_properties(tmdb_rt_static PROPERTIES OUTPUT_NAME tmdb_rt)

add_library(tmdb_rt SHARED ${core} $<TARGET_OBJECTS:tmdb_rt_tool_objects>)
target_compile_definitions(tmdb_rt PRIVATE TMDB_SHARED_RUNTIME)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/Exports.map)
# It is never unloaded, because threads call it as they exit.
target_link_options(tmdb_rt PRIVATE
  -nostdlib++ LINKER:--as-needed,-z,defs,-z,nodelete,-Bsymbolic-functions
  LINKER:--version-script=${exports})
set_target_properties(tmdb_rt PROPERTIES
  SOVERSION ${TMDB_ABI_VERSION} LINK_DEPENDS ${exports})

foreach(library tmdb_rt_core_objects tmdb_rt_tool_objects tmdb_rt_core tmdb_rt_static tmdb_rt)
  target_link_libraries(${library} PRIVATE $<BUILD_INTERFACE:tmdb_rt_flags>)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/rdm/include>)
endforeach()

option(TMDB_SANITIZE_RUNTIME
  "Build the runtime with ASan and UBSan, which programs must then link" OFF)
if(TMDB_SANITIZE_RUNTIME)
  # On purpose, string functions read the rest of a word, and a rollback writes
  # to frames that have returned. Calls into C++ follow the ABI, not the types.
  set(ignored ${CMAKE_CURRENT_BINARY_DIR}/asan-ignore.txt)
  file(CONFIGURE OUTPUT ${ignored}
    CONTENT "[address]\nfun:*loadUnit*\nfun:*storeUnit*\n")
  target_compile_options(tmdb_rt_flags INTERFACE -fsanitize-ignorelist=${ignored}
    -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all
    -fno-sanitize=function)
  target_link_options(tmdb_rt_flags INTERFACE -fsanitize=address,undefined)
  # The program supplies the sanitizers' symbols.
  target_link_options(tmdb_rt PRIVATE LINKER:-z,undefs)
endif()
