# The runtime needs only libc. Exceptions unwind through it, so it has unwind
# tables although it throws and catches nothing.
add_library(tmdb_rt_flags INTERFACE)
target_include_directories(tmdb_rt_flags INTERFACE
  . include ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/rdm/include)
target_compile_options(tmdb_rt_flags INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti;-fvisibility=hidden>"
  "$<$<COMPILE_LANGUAGE:CXX>:-fasynchronous-unwind-tables;-fno-plt;-mcx16>")
# Unoptimized, the standard headers' range checks would need the C++ library.
target_compile_options(tmdb_rt_flags INTERFACE $<$<CONFIG:Debug>:-O2>)

target_compile_definitions(tmdb_rt_flags INTERFACE
  TMDB_SYMBOLIZER="${TMDB_LLVM_BINDIR}/llvm-symbolizer")

option(TMDB_DEBUGGING "Let debuggers see transactions; off only to measure the cost" ON)
if(NOT TMDB_DEBUGGING)
  target_compile_definitions(tmdb_rt_flags INTERFACE TMDB_WITHOUT_DEBUGGING)
endif()

add_library(tmdb_rt_objects OBJECT
  algorithms/Algorithm.cpp
  algorithms/Arbitration.cpp
  algorithms/EmulatedHardware.cpp
  algorithms/Snapshot.cpp
  algorithms/WriteBuffer.cpp
  api/Api.cpp
  core/Abort.cpp
  core/Barriers.cpp
  core/Begin.cpp
  core/Cancel.cpp
  core/Checkpoint.S
  core/CloneTable.cpp
  core/Commit.cpp
  core/Compaction.cpp
  core/Contention.cpp
  core/Exits.cpp
  core/FloatingPoint.cpp
  core/Fork.cpp
  core/Logs.cpp
  core/Modules.cpp
  core/Pace.cpp
  core/Quiescence.cpp
  core/Resources.cpp
  core/Sanitizers.cpp
  core/SerialLock.cpp
  core/Signals.cpp
  core/Solo.cpp
  core/Startup.cpp
  core/Statistics.cpp
  core/ThreadNumbers.cpp
  core/Threads.cpp
  core/Turns.cpp
  core/Watch.cpp
  debug/Debugger.cpp
  debug/Trace.cpp
  itm/Barriers.cpp
  itm/Begin.S
  itm/Control.cpp
  lib/Library.cpp
  lib/exceptions/Escape.cpp
  lib/exceptions/Tracking.cpp
  profile/Area.cpp
  profile/CallPaths.cpp
  profile/Catalog.cpp
  profile/Conflicts.cpp
  profile/Heap.cpp
  profile/Profiler.cpp
  profile/Timeline.cpp
  record/Accesses.cpp
  record/Lives.cpp
  record/Reading.cpp
  record/Recorder.cpp
  record/Replayer.cpp
  record/Start.cpp
  record/Sync.cpp
  record/Versions.cpp
  record/Writing.cpp
  schedule/Clock.cpp
  schedule/Explain.cpp
  schedule/Order.cpp
  schedule/OtherHooks.cpp
  schedule/Points.cpp
  schedule/Result.cpp
  schedule/Runners.cpp
  schedule/Sharing.cpp
  schedule/Start.cpp
  schedule/Strategies.cpp
  schedule/Turns.cpp
  schedule/WaitHooks.cpp
  schedule/Watchdog.cpp
  support/Cleanups.cpp
  support/Crash.cpp
  support/Interpose.cpp
  support/LoadedFile.cpp
  support/Mutex.cpp
  support/Options.cpp
  support/Report.cpp
  support/SharedArea.cpp
  support/Stacks.cpp
  support/Symbolizer.cpp
  support/Symbols.cpp
  support/System.cpp
  support/TextFile.cpp
  support/Wait.cpp
  support/Writer.cpp
  trace/History.cpp
  trace/HistoryLog.cpp
  trace/HistoryReport.cpp
  trace/HistorySymbols.cpp
  trace/HistoryTransactions.cpp
  trace/LockHooks.cpp
  trace/Probes.cpp
  trace/Sections.cpp
  trace/SectionsRing.cpp)
target_link_libraries(tmdb_rt_objects PRIVATE tmdb_rt_flags)

# These refer to the C++ library, weakly in the shared runtime only.
set(cxx_library_users itm/Cxx.cpp)

include(lib/c/Sources.cmake)
include(lib/cxx/Sources.cmake)
include(record/LibcSources.cmake)
target_sources(tmdb_rt_objects PRIVATE ${record_libc_sources})
include(${PROJECT_SOURCE_DIR}/lockorder/Sources.cmake)

add_library(tmdb_rt SHARED ${cxx_library_users} $<TARGET_OBJECTS:tmdb_rt_objects>)
target_compile_definitions(tmdb_rt PRIVATE TMDB_SHARED_RUNTIME)
# It is never unloaded, because threads call it as they exit.
target_link_options(tmdb_rt PRIVATE
  -nostdlib++ LINKER:--as-needed,-z,defs,-z,nodelete,-Bsymbolic-functions
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/itm/Versions.map)
set_property(TARGET tmdb_rt PROPERTY LINK_DEPENDS
  ${CMAKE_CURRENT_SOURCE_DIR}/itm/Versions.map)

add_library(tmdb_rt_static STATIC ${cxx_library_users} $<TARGET_OBJECTS:tmdb_rt_objects>)
set_target_properties(tmdb_rt_static PROPERTIES OUTPUT_NAME tmdb_rt)

foreach(library tmdb_rt tmdb_rt_static)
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
