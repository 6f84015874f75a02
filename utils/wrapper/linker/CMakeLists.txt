add_executable(tmdb_linker
  Inputs.cpp
  LibraryNotes.cpp
  Main.cpp
  Reachability.cpp
  Recompile.cpp
  ../Execute.cpp)
target_compile_definitions(tmdb_linker PRIVATE
  TMDB_LLVM_BINDIR="${TMDB_LLVM_BINDIR}" TMDB_PROCESSOR="${CMAKE_SYSTEM_PROCESSOR}")
target_link_libraries(tmdb_linker PRIVATE
  tmdb_passes tmdb_llvm ${TMDB_LLVM_LIBDIR}/libLLVM.so)
tmdb_precompile(tmdb_linker llvm/ADT/SetVector.h llvm/IR/Module.h llvm/Support/Error.h)

# The wrapper is installed under the name of each linker that -fuse-ld can choose.
set_target_properties(tmdb_linker PROPERTIES OUTPUT_NAME ld
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tmdb-linkers)
foreach(flavour bfd gold lld lld-${TMDB_LLVM_VERSION} mold)
  add_custom_command(TARGET tmdb_linker POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E create_symlink ld $<TARGET_FILE:tmdb_linker>.${flavour}
    VERBATIM)
endforeach()
