# The targets that a user's project links, whether tmdb is installed or fetched.

include("${CMAKE_CURRENT_LIST_DIR}/ExploreTest.cmake")

# Sets `result` to a message if the project's compilers cannot load the plugin.
function(tmdb_check_compilers version result)
  set(faults "")
  foreach(language C CXX)
    set(id "${CMAKE_${language}_COMPILER_ID}")
    set(found "${id} ${CMAKE_${language}_COMPILER_VERSION}")
    if(CMAKE_${language}_COMPILER_LOADED AND NOT found MATCHES "^Clang ${version}\\.")
      string(APPEND faults
        "tmdb needs Clang ${version}, but CMAKE_${language}_COMPILER is ${found}. ")
    endif()
  endforeach()
  if(faults)
    string(APPEND faults "Configure a new build folder with "
      "CC=clang-${version} CXX=clang++-${version}.")
  endif()
  set(${result} "${faults}" PARENT_SCOPE)
endfunction()

# `prefix` holds bin, include and lib. Further arguments go to add_library.
function(tmdb_import_targets prefix)
  add_executable(tmdb::tool IMPORTED ${ARGN})
  set_target_properties(tmdb::tool PROPERTIES IMPORTED_LOCATION "${prefix}/bin/tmdb")

  add_library(tmdb::plugin INTERFACE IMPORTED ${ARGN})
  set_target_properties(tmdb::plugin PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${prefix}/include"
    INTERFACE_LINK_OPTIONS "-B${prefix}/lib/tmdb-linkers"
    INTERFACE_COMPILE_OPTIONS
      "$<$<COMPILE_LANGUAGE:C,CXX>:-fplugin=${prefix}/lib/tmdb.so>")

  # The runtime for another processor has a folder of its own.
  set(runtimes "${prefix}/lib")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|x86_64)$" AND
     NOT CMAKE_SYSTEM_PROCESSOR STREQUAL CMAKE_HOST_SYSTEM_PROCESSOR)
    string(APPEND runtimes /${CMAKE_SYSTEM_PROCESSOR}-linux-gnu)
  endif()

  add_library(tmdb::tmdb SHARED IMPORTED ${ARGN})
  set_target_properties(tmdb::tmdb PROPERTIES
    IMPORTED_LOCATION "${runtimes}/libtmdb_rt.so"
    INTERFACE_LINK_LIBRARIES tmdb::plugin)

  add_library(tmdb::static STATIC IMPORTED ${ARGN})
  set_target_properties(tmdb::static PROPERTIES
    IMPORTED_LOCATION "${runtimes}/libtmdb_rt.a"
    INTERFACE_LINK_LIBRARIES tmdb::plugin)

  foreach(argument lockorder strict trace)
    add_library(tmdb::${argument} INTERFACE IMPORTED ${ARGN})
    set_target_properties(tmdb::${argument} PROPERTIES
      INTERFACE_COMPILE_OPTIONS
        "$<$<COMPILE_LANGUAGE:C,CXX>:-fplugin-arg-tmdb-${argument}>"
      INTERFACE_LINK_LIBRARIES tmdb::plugin)
  endforeach()
endfunction()
