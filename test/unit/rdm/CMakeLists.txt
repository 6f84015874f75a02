# libtm_db loads it as `fake.so`. The tests link it too, to fill it in.
add_library(FakeRdm SHARED FakeRdm.cpp)
target_link_libraries(FakeRdm PUBLIC tm_db_headers)
set_target_properties(FakeRdm PROPERTIES PREFIX "" OUTPUT_NAME fake
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_executable(TmDbTests AccessesTest.cpp AgentTest.cpp)
target_link_libraries(TmDbTests PRIVATE FakeRdm tm_db GTest::gtest_main)
target_compile_definitions(TmDbTests PRIVATE
  FAKE_RDM_FOLDER="${CMAKE_CURRENT_BINARY_DIR}")
target_compile_options(TmDbTests PRIVATE -O0)
