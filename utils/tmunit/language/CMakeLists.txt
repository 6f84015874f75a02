add_library(tmunit-language STATIC
  Diagnostics.cpp
  Lexer.cpp
  Parse.cpp
  ParseExpressions.cpp
  ParseItems.cpp
  ParseStatements.cpp
  Resolve.cpp
  ResolveDefinitions.cpp
  ResolveExpressions.cpp
  ResolveStatements.cpp
  TreeSearch.cpp)
target_link_libraries(tmunit-language PUBLIC tmdb_program)
tmdb_precompile(tmunit-language ${TMDB_TOOL_HEADERS})
