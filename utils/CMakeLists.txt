add_subdirectory(wrapper)
add_subdirectory(tmdb)
