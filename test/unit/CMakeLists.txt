add_executable(RuntimeTests
  rt/ActionsTest.cpp
  rt/BarriersTest.cpp
  rt/ClockTest.cpp
  rt/CloneTableTest.cpp
  rt/DescriptorTest.cpp
  rt/LibraryTest.cpp
  rt/OrecsTest.cpp
  rt/PaceTest.cpp
  rt/SharedLinesTest.cpp
  rt/SoloTest.cpp
  rt/SupportTest.cpp
  rt/UnwindingTest.cpp)
# The archive, because these reach symbols that the shared runtime hides.
target_link_libraries(RuntimeTests PRIVATE tmdb_rt_static GTest::gtest_main)
target_include_directories(RuntimeTests PRIVATE
  ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/rt)
target_compile_options(RuntimeTests PRIVATE -O0)

add_subdirectory(rdm)
