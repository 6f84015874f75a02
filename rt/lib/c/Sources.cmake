target_sources(tmdb_rt_objects PRIVATE
  lib/c/Compare.cpp
  lib/c/Conversions.cpp
  lib/c/Copy.cpp
  lib/c/Malloc.cpp
  lib/c/Math.cpp
  lib/c/Print.cpp
  lib/c/Reentrant.cpp
  lib/c/Scan.cpp
  lib/c/Search.cpp
  lib/c/Sort.cpp)
