# The installed tree. Its parts find each other by relative paths, so it has the
# build folder's layout, whatever GNUInstallDirs would choose.

function(tmdb_install folder run_path)
  set_target_properties(${ARGN} PROPERTIES
    INSTALL_RPATH "${run_path}"
    INSTALL_RPATH_USE_LINK_PATH ON
    BUILD_WITH_INSTALL_RPATH ON)
  install(TARGETS ${ARGN} DESTINATION ${folder})
endfunction()

tmdb_install(bin "" tmdb-clang tmdb-clang++ tmdb-clang-scan-deps)
tmdb_install(bin $ORIGIN/../lib tmdb_tool tmunit)
tmdb_install(lib "" tmdb tmdb_rt tmdb_rt_static tmdb_rt_core)
tmdb_install(lib/tmdb-linkers "" tmdb_linker)
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib/tmdb-linkers DESTINATION lib
  FILES_MATCHING PATTERN ld.*)
tmdb_install(lib "" tm_db)
tmdb_install(lib $ORIGIN tmdb_commands)
tmdb_install(lib/rdm "" tmdb_rdm)
tmdb_install(lib/tmunit "" tmunit-stm-none)
tmdb_install(lib/tmunit $ORIGIN/.. tmunit-stm-tmdb)
if(TARGET tmunit-stm-libitm)
  tmdb_install(lib/tmunit "" tmunit-stm-libitm)
endif()

install(DIRECTORY rt/include/ rdm/include/ DESTINATION include)
install(FILES README.md DESTINATION share/doc/tmdb)
install(DIRECTORY docs DESTINATION share/doc/tmdb PATTERN lit.local.cfg EXCLUDE)

set(generated ${PROJECT_BINARY_DIR}/package)
file(MAKE_DIRECTORY ${generated})
install(DIRECTORY utils/tmunit/include/ DESTINATION include)
install(DIRECTORY utils/tmunit/suite DESTINATION share/tmunit
  FILES_MATCHING PATTERN *.cfg)
install(DIRECTORY rdm/commands/ rdm/gdb/ rdm/lldb/ DESTINATION share/tmdb
  FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)
# gdb runs OBJECT-gdb.py when it loads OBJECT.
file(CREATE_LINK ../share/tmdb/tmdb_gdb.py ${generated}/libtmdb_rt.so.${TMDB_ABI_VERSION}-gdb.py SYMBOLIC)
install(FILES ${generated}/libtmdb_rt.so.${TMDB_ABI_VERSION}-gdb.py DESTINATION lib)

include(CMakePackageConfigHelpers)
configure_file(utils/wrapper/cmake/tmdbConfig.cmake.in ${generated}/tmdbConfig.cmake @ONLY)
write_basic_package_version_file(${generated}/tmdbConfigVersion.cmake
  COMPATIBILITY SameMinorVersion)
install(FILES utils/wrapper/cmake/Targets.cmake utils/wrapper/cmake/ExploreTest.cmake
  ${generated}/tmdbConfig.cmake ${generated}/tmdbConfigVersion.cmake
  DESTINATION lib/cmake/tmdb)
configure_file(utils/wrapper/cmake/tmdb.pc.in ${generated}/tmdb.pc @ONLY)
install(FILES ${generated}/tmdb.pc DESTINATION lib/pkgconfig)
