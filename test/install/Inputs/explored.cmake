# Explored tests, for a project that has tmdb's targets.

enable_testing()
foreach(program split fixed unprobed)
  add_executable(${program} "$ENV{TMDB_SOURCE_DIR}/test/schedule/Inputs/SplitSection.c")
  target_link_libraries(${program} PRIVATE tmdb::tmdb)
endforeach()
target_link_libraries(split PRIVATE tmdb::trace)
target_link_libraries(fixed PRIVATE tmdb::trace)
target_compile_definitions(fixed PRIVATE FIXED)
target_compile_definitions(unprobed PRIVATE FIXED)
file(WRITE "${CMAKE_BINARY_DIR}/alone.c" "int Status; int main(void) { return Status; }")
add_executable(alone "${CMAKE_BINARY_DIR}/alone.c")
target_link_libraries(alone PRIVATE tmdb::tmdb tmdb::trace)

tmdb_add_explore_test(NAME fixed COMMAND fixed RUNS 11 SHARDS 3 SEED 5 TEST_LIST shards)
set_property(TEST ${shards} APPEND PROPERTY LABELS mine)
tmdb_add_explore_test(NAME whole COMMAND fixed EXHAUSTIVE OPTIONS --preemptions 1)

file(MAKE_DIRECTORY "${CMAKE_BINARY_DIR}/a folder")
tmdb_add_explore_test(NAME split SHARDS 2 WORKING_DIRECTORY "a folder"
  COMMAND split "a b" "c;d" "" "[" [["${e}\]] CONFIGURATIONS $<1:RUNS>)
tmdb_add_explore_test(NAME dated COMMAND split OPTIONS --epoch 7)

tmdb_add_explore_test(NAME short.unprobed COMMAND unprobed RUNS 1)
tmdb_add_explore_test(NAME short.alone COMMAND alone RUNS 1)
tmdb_add_explore_test(NAME short.cut COMMAND fixed EXHAUSTIVE RUNS 1)
