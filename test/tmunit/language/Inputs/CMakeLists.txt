add_executable(tmunit-dump Dump.cpp Printer.cpp)
target_link_libraries(tmunit-dump PRIVATE tmunit-language)
target_compile_options(tmunit-dump PRIVATE -O0)

# Built only on request, from its own sanitized copy of the parser. The copy
# stays out of compile_commands.json, so that no file is linted twice.
get_target_property(folder tmunit-language SOURCE_DIR)
get_target_property(sources tmunit-language SOURCES)
list(TRANSFORM sources PREPEND ${folder}/)
add_library(tmunit-fuzzed OBJECT EXCLUDE_FROM_ALL
  ${sources} ${PROJECT_SOURCE_DIR}/utils/common/SourceText.cpp Printer.cpp)
set_target_properties(tmunit-fuzzed PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
set(sanitize -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(tmunit-fuzzed PUBLIC ${sanitize} -O1 -gline-tables-only)
target_compile_definitions(tmunit-fuzzed PUBLIC _GLIBCXX_ASSERTIONS)
target_link_options(tmunit-fuzzed PUBLIC ${sanitize})
target_link_libraries(tmunit-fuzzed PUBLIC tmdb_reports)

add_executable(tmunit-fuzzer EXCLUDE_FROM_ALL Fuzzer.cpp)
target_link_libraries(tmunit-fuzzer PRIVATE tmunit-fuzzed)
