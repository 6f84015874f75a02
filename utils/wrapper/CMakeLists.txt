# The wrappers find everything relative to themselves, so the build folder
# holds its own copy of the public headers. The copies keep the modification
# times, or each build of tmdb would make the programs that use it recompile.
add_custom_target(tmdb_headers ALL
  COMMAND cp -RTp ${PROJECT_SOURCE_DIR}/rt/include ${PROJECT_BINARY_DIR}/include
  COMMENT "Copying the public headers"
  VERBATIM)

add_library(tmdb_wrapper OBJECT
  CommandLine.cpp
  Execute.cpp
  Main.cpp)
target_compile_definitions(tmdb_wrapper PRIVATE
  TMDB_LLVM_BINDIR="${TMDB_LLVM_BINDIR}"
  TMDB_PROCESSOR="${CMAKE_SYSTEM_PROCESSOR}"
  TMDB_LLVM_VERSION="${TMDB_LLVM_VERSION}"
  TMDB_VERSION="${PROJECT_VERSION}")
target_link_libraries(tmdb_wrapper PUBLIC tmdb_llvm)

# Clang's option table is linked statically: loading the shared libraries would
# double the start-up time of every compile.
foreach(library clangDriver clangOptions LLVMOption LLVMSupport LLVMDemangle)
  # Not every version of LLVM has all of these libraries.
  if(EXISTS ${TMDB_LLVM_LIBDIR}/lib${library}.a)
    target_link_libraries(tmdb_wrapper PUBLIC ${TMDB_LLVM_LIBDIR}/lib${library}.a)
  endif()
endforeach()
target_link_options(tmdb_wrapper PUBLIC
  -static-libstdc++ -static-libgcc LINKER:--gc-sections,--as-needed)

foreach(wrapper tmdb-clang tmdb-clang++ tmdb-clang-scan-deps)
  add_executable(${wrapper})
  target_link_libraries(${wrapper} PRIVATE tmdb_wrapper)
  add_dependencies(${wrapper} tmdb_headers tmdb_linker)
endforeach()

add_subdirectory(linker)
