function(tmunit_add_adapter name source)
  add_library(tmunit-stm-${name} MODULE ${source})
  set_target_properties(tmunit-stm-${name} PROPERTIES
    PREFIX ""
    OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tmunit
    BUILD_RPATH_USE_ORIGIN ON)
  target_include_directories(tmunit-stm-${name} PRIVATE
    ../include ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/rt/include)
  target_compile_options(tmunit-stm-${name} PRIVATE -fno-plt -fno-exceptions)
  target_link_options(tmunit-stm-${name} PRIVATE LINKER:--as-needed,-z,defs)
  target_link_libraries(tmunit-stm-${name} PRIVATE ${ARGN})
  add_dependencies(tmunit tmunit-stm-${name})
endfunction()

tmunit_add_adapter(none None.c)
tmunit_add_adapter(tmdb Tmdb.cpp tmdb_rt)

find_library(TMUNIT_LIBITM libitm.so.1)
if(TMUNIT_LIBITM)
  tmunit_add_adapter(libitm Libitm.c ${TMUNIT_LIBITM})
  target_compile_definitions(tmunit-stm-libitm PRIVATE _GNU_SOURCE)
endif()

# Users who write an adapter include this copy.
configure_file(../include/tmunit/stm.h
  ${PROJECT_BINARY_DIR}/include/tmunit/stm.h COPYONLY)
