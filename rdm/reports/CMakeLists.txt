add_library(tmdb_reports STATIC
  Answers.cpp
  DataType.cpp
  DebugFile.cpp
  DebugInfo.cpp
  Descriptions.cpp
  HeapSearch.cpp
  History.cpp
  JsonReport.cpp
  LibraryTypes.cpp
  Locals.cpp
  LockViews.cpp
  MemoryNames.cpp
  Names.cpp
  ProgramFile.cpp
  ReplayArea.cpp
  Reports.cpp
  Text.cpp
  TypeReader.cpp)
target_link_libraries(tmdb_reports PUBLIC tm_db tm_db_headers tmdb_tool_llvm)
target_include_directories(tmdb_reports PRIVATE ${PROJECT_SOURCE_DIR}/rt/include)
tmdb_precompile(tmdb_reports ${TMDB_TOOL_HEADERS})
