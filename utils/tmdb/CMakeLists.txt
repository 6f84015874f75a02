add_executable(tmdb_tool
  Debuggers.cpp
  Main.cpp
  ReplayCommand.cpp
  ReportCommand.cpp
  inspect/CoreFile.cpp
  inspect/InspectCommand.cpp
  inspect/LiveProcess.cpp
  inspect/Target.cpp
  profile/Area.cpp
  profile/Collector.cpp
  profile/ConflictFindings.cpp
  profile/Findings.cpp
  profile/Format.cpp
  profile/Merge.cpp
  profile/PerfettoTimeline.cpp
  profile/Profile.cpp
  profile/ProfileCommand.cpp
  profile/Summary.cpp
  profile/Symbols.cpp
  record/Confinement.cpp
  record/Debug.cpp
  record/File.cpp
  record/HarmlessCalls.cpp
  record/Launch.cpp
  record/Layout.cpp
  record/Lists.cpp
  record/RecordCommand.cpp
  record/Relocation.cpp
  record/Replay.cpp
  record/Replayer.cpp
  schedule/AreaFile.cpp
  schedule/Branches.cpp
  schedule/Child.cpp
  schedule/EvidenceReport.cpp
  schedule/Exhaustive.cpp
  schedule/ExploreCommand.cpp
  schedule/Explorer.cpp
  schedule/FailureReport.cpp
  schedule/ForkServer.cpp
  schedule/InterleaveCommand.cpp
  schedule/Launcher.cpp
  schedule/OrderSearch.cpp
  schedule/ParsedOrder.cpp
  schedule/Plan.cpp
  schedule/ProbedLines.cpp
  schedule/Races.cpp
  schedule/RelevantVariables.cpp
  schedule/ReplaySavedRun.cpp
  schedule/SavedRun.cpp
  schedule/ScheduleText.cpp
  schedule/SearchSummary.cpp
  schedule/Seeds.cpp
  schedule/Shrink.cpp
  schedule/SnapshotView.cpp)
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  get_target_property(sources tmdb_tool SOURCES)
  list(FILTER sources EXCLUDE REGEX "^(record/|ReplayCommand)")
  set_property(TARGET tmdb_tool PROPERTY SOURCES ${sources} WithoutRecordings.cpp)
endif()
set_target_properties(tmdb_tool PROPERTIES
  OUTPUT_NAME tmdb
  BUILD_RPATH_USE_ORIGIN ON)
target_compile_definitions(tmdb_tool PRIVATE
  TMDB_LLVM_VERSION="${TMDB_LLVM_VERSION}")
target_include_directories(tmdb_tool PRIVATE ${PROJECT_SOURCE_DIR}/rt/include)
target_link_libraries(tmdb_tool PRIVATE tmdb_program)

add_subdirectory(profile/page)
target_link_libraries(tmdb_tool PRIVATE tmdb_page)
tmdb_precompile(tmdb_tool ${TMDB_TOOL_HEADERS})
