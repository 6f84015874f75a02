include(${PROJECT_SOURCE_DIR}/lockorder/views/Sources.cmake)

# The module links no part of the runtime, which it knows only by the headers in
# rt/include/. It compiles its own copy of the code that prints views of locks.
add_library(tmdb_rdm MODULE
  Control.cpp
  History.cpp
  Locks.cpp
  Memory.cpp
  Module.cpp
  Places.cpp
  Target.cpp
  Transactions.cpp
  ${lock_view_sources})
target_link_libraries(tmdb_rdm PRIVATE tm_db_headers)
target_include_directories(tmdb_rdm PRIVATE
  ${PROJECT_SOURCE_DIR}/rt ${PROJECT_SOURCE_DIR}/rt/include)
target_link_options(tmdb_rdm PRIVATE LINKER:-z,defs)
set_target_properties(tmdb_rdm PROPERTIES
  PREFIX "" OUTPUT_NAME tmdb CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/rdm)
