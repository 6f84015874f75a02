list(APPEND cxx_library_users
  lib/cxx/NewDelete.cpp)
