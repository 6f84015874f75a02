# Builds only the runtime, for the processor of TMDB_TARGET. The libraries go
# where the wrappers of the build in TMDB_HOST_BUILD, or of an installed tree,
# look for them.

set(folder lib/${TMDB_TARGET})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${TMDB_HOST_BUILD}/${folder})
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${TMDB_HOST_BUILD}/${folder})
add_subdirectory(rt)
install(TARGETS tmdb_rt tmdb_rt_static tmdb_rt_core DESTINATION ${folder})

add_executable(tmdb-clang++ IMPORTED)
set_target_properties(tmdb-clang++ PROPERTIES
  IMPORTED_LOCATION ${TMDB_HOST_BUILD}/bin/tmdb-clang++)
add_library(tmdb MODULE IMPORTED)
set_target_properties(tmdb PROPERTIES IMPORTED_LOCATION ${TMDB_HOST_BUILD}/lib/tmdb.so)
add_subdirectory(test/stress EXCLUDE_FROM_ALL)
