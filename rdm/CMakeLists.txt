add_library(tm_db_headers INTERFACE)
target_include_directories(tm_db_headers INTERFACE include ${PROJECT_SOURCE_DIR})

# Debugging tools link LLVM's shared library, unlike the plugin.
find_library(TMDB_LLVM_LIBRARY LLVM PATHS ${TMDB_LLVM_LIBDIR} NO_DEFAULT_PATH REQUIRED)
add_library(tmdb_tool_llvm INTERFACE)
target_link_libraries(tmdb_tool_llvm INTERFACE tmdb_llvm ${TMDB_LLVM_LIBRARY})

add_subdirectory(libtm_db)
add_subdirectory(modules/tmdb)
add_subdirectory(reports)
add_subdirectory(commands)
