add_library(tmdb_program STATIC
  ChunkFile.cpp CommandLine.cpp Dispatch.cpp OutputFile.cpp Program.cpp
  SourceText.cpp)
target_compile_definitions(tmdb_program PRIVATE TMDB_VERSION="${PROJECT_VERSION}")
target_link_libraries(tmdb_program PUBLIC tmdb_reports)
