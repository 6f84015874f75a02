target_sources(tmunit PRIVATE
  Graph.cpp
  Model.cpp
  ModelCommand.cpp
  SectionFile.cpp
  TraceCommand.cpp
  Workload.cpp)
target_include_directories(tmunit PRIVATE ${PROJECT_SOURCE_DIR}/rt/include)
