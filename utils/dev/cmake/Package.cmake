# The Debian package, which `cpack` makes.

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_CONTACT "The tmdb project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Transactional memory for Clang ${TMDB_LLVM_VERSION}")
set(CPACK_PACKAGE_DESCRIPTION
  "A Clang plugin and a runtime for atomic blocks, and a lock-order checker.
With commands for gdb and lldb, a profiler, and tools that explore and replay
schedules.")
# llvm has the symbolizer that the runtime's reports use, and clang-tools the
# scanner that CMake runs for C++20.
string(JOIN ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS gdb lldb-22 python3-lldb-22
  llvm-${TMDB_LLVM_VERSION} clang-tools-${TMDB_LLVM_VERSION})
# A prefix of its own keeps the system's folders out of -isystem and -L, and
# libitm.h out of GCC's way.
set(CPACK_PACKAGING_INSTALL_PREFIX /usr/lib/tmdb)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/LinkIntoSystem.cmake)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS clang-${TMDB_LLVM_VERSION})
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
