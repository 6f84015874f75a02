# Each folder adds its sources or libraries to this target.
add_executable(tmunit Main.cpp Subcommands.cpp)
set_target_properties(tmunit PROPERTIES BUILD_RPATH_USE_ORIGIN ON)
target_link_libraries(tmunit PRIVATE tmdb_program)

add_subdirectory(adapters)
add_subdirectory(engine)
add_subdirectory(language)
add_subdirectory(interpreter)
add_subdirectory(run)
add_subdirectory(suite)
add_subdirectory(emit)
add_subdirectory(model)
tmdb_precompile(tmunit ${TMDB_TOOL_HEADERS})
