add_library(tmdb_commands SHARED
  Blocks.cpp
  Catchpoints.cpp
  Commands.cpp
  CoreCopy.cpp
  Frames.cpp
  HistoryWatches.cpp
  Host.cpp
  Interface.cpp
  Interleave.cpp
  Locks.cpp
  Overlay.cpp
  Printing.cpp
  Replay.cpp
  ReplayPast.cpp
  Session.cpp
  Settle.cpp
  Stepper.cpp
  Target.cpp
  ViewCache.cpp
  Watchpoints.cpp)
target_link_libraries(tmdb_commands PRIVATE
  tmdb_reports tm_db tm_db_headers tmdb_tool_llvm)
target_include_directories(tmdb_commands PRIVATE ${PROJECT_SOURCE_DIR}/rt/include)
# lldb may have loaded another version of LLVM, whose templates must not replace ours.
target_link_options(tmdb_commands PRIVATE LINKER:--no-undefined,-Bsymbolic)
set_target_properties(tmdb_commands PROPERTIES
  CXX_VISIBILITY_PRESET hidden
  BUILD_RPATH_USE_ORIGIN ON)

file(GLOB scripts CONFIGURE_DEPENDS *.py ../gdb/*.py ../lldb/*.py)
foreach(script ${scripts})
  cmake_path(GET script FILENAME name)
  configure_file(${script} ${PROJECT_BINARY_DIR}/share/tmdb/${name} COPYONLY)
endforeach()
tmdb_precompile(tmdb_commands ${TMDB_TOOL_HEADERS})
