add_library(tmdb_front_end STATIC
  AttributeLookup.cpp
  AttributeRewriter.cpp
  Attributes.cpp
  BlockChecker.cpp
  BlockRewriter.cpp
  BlockSyntax.cpp
  ClassAttributes.cpp
  ContextualKeywords.cpp
  DiagnosticFilter.cpp
  ExternTemplates.cpp
  LocationFilter.cpp
  LockMarker.cpp
  LockSpelling.cpp
  LockTypes.cpp
  MarkerDecls.cpp
  PassSetup.cpp
  Plugin.cpp
  PointerConversions.cpp
  Report.cpp
  SafetyMarker.cpp
  TokenContext.cpp
  TokenFilter.cpp
  TokenWriter.cpp
  Wrappers.cpp)
set_target_properties(tmdb_front_end PROPERTIES
  ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(tmdb_front_end PRIVATE tmdb_llvm)
tmdb_precompile(tmdb_front_end clang/Lex/Preprocessor.h clang/Sema/Sema.h)

# The references to Clang and LLVM are weak, so that any program can load the
# plugin. opt has none of Clang's symbols, and cannot take them from
# libclang-cpp, whose command-line options clash with its own. Another version of
# Clang lacks some of LLVM's symbols, but must still load the plugin far enough
# for HostCheck.cpp to report the mismatch.
foreach(part tmdb_front_end tmdb_passes)
  set(archive ${CMAKE_CURRENT_BINARY_DIR}/lib${part}_weak.a)
  add_custom_command(OUTPUT ${archive}
    COMMAND ${TMDB_LLVM_BINDIR}/llvm-objcopy --wildcard --weaken-symbol=*5clang*
            --weaken-symbol=*4llvm* $<TARGET_FILE:${part}> ${archive}
    DEPENDS ${part}
    VERBATIM)
  list(APPEND weakened ${archive})
endforeach()

add_library(tmdb MODULE ${weakened})
set_target_properties(tmdb PROPERTIES PREFIX "" LINKER_LANGUAGE CXX)
target_link_libraries(tmdb PRIVATE
  -Wl,--whole-archive ${weakened} -Wl,--no-whole-archive)
