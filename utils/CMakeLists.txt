add_subdirectory(common)
add_subdirectory(wrapper)
add_subdirectory(tmdb)
add_subdirectory(tmunit)
