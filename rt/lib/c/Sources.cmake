target_sources(tmdb_rt_objects PRIVATE
  lib/c/Compare.cpp
  lib/c/Copy.cpp
  lib/c/Malloc.cpp
  lib/c/Search.cpp)
