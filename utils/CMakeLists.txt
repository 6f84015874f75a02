add_subdirectory(linker)
add_subdirectory(wrapper)
add_subdirectory(tmdb)
add_subdirectory(tmunit)
