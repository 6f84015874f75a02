target_sources(tmdb_rt_objects PRIVATE
  lib/c/Malloc.cpp)
