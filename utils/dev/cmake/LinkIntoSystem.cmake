# CPack runs this on the staged package: it puts tmdb where the shell, CMake,
# pkg-config and gdb look by default.

set(root "${CPACK_TEMPORARY_DIRECTORY}")
set(prefix "${CPACK_PACKAGING_INSTALL_PREFIX}")

function(add_link link target)
  get_filename_component(folder "${root}${link}" DIRECTORY)
  file(MAKE_DIRECTORY "${folder}")
  file(RELATIVE_PATH relative "${folder}" "${root}${prefix}/${target}")
  file(CREATE_LINK "${relative}" "${root}${link}" SYMBOLIC)
endfunction()

foreach(tool tmdb tmdb-clang tmdb-clang++ tmdb-clang-scan-deps tmunit)
  add_link(/usr/bin/${tool} bin/${tool})
endforeach()
add_link(/usr/lib/cmake/tmdb lib/cmake/tmdb)
add_link(/usr/share/doc/tmdb share/doc/tmdb)

# gdb trusts its own folder, but would first find the script beside the library,
# and refuse that.
file(GLOB scripts RELATIVE "${root}" "${root}${prefix}/lib/*-gdb.py")
foreach(script ${scripts})
  file(REMOVE "${root}/${script}")
  add_link(/usr/share/gdb/auto-load/${script} share/tmdb/tmdb_gdb.py)
endforeach()

# pkg-config does not resolve a link to find the prefix.
file(READ "${root}${prefix}/lib/pkgconfig/tmdb.pc" text)
string(REPLACE "\${pcfiledir}/../.." "${prefix}" text "${text}")
file(WRITE "${root}/usr/lib/pkgconfig/tmdb.pc" "${text}")
