list(APPEND cxx_library_users
  lib/cxx/NewDelete.cpp)

target_sources(tmdb_rt_objects PRIVATE
  lib/cxx/ClaimedCount.cpp
  lib/cxx/Claims.cpp
  lib/cxx/ContainerPoison.cpp
  lib/cxx/Conversions.cpp
  lib/cxx/DynamicCast.cpp
  lib/cxx/Hashing.cpp
  lib/cxx/List.cpp
  lib/cxx/PlainCounts.cpp
  lib/cxx/SharedPointers.cpp
  lib/cxx/Sort.cpp
  lib/cxx/StandardExceptions.cpp
  lib/cxx/Statics.cpp
  lib/cxx/Tree.cpp)
