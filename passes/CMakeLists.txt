add_library(tmdb_passes STATIC
  Anchors.cpp
  Annotations.cpp
  Atomics.cpp
  BarrierEmitter.cpp
  BlockContext.cpp
  BlockDebugInfo.cpp
  BlockRegion.cpp
  CapturedVariables.cpp
  CheckSafety.cpp
  CloneFunctions.cpp
  DeferredOutput.cpp
  Dispatchers.cpp
  EmbedCode.cpp
  EmbeddedCode.cpp
  HookPlainCode.cpp
  HostCheck.cpp
  InlineAssembly.cpp
  InlineBarriers.cpp
  InsertBarriers.cpp
  Invariants.cpp
  KeepClones.cpp
  LibraryFunctions.cpp
  LockCallers.cpp
  LockInitializers.cpp
  LockLifetimes.cpp
  LockOrder.cpp
  LockPrimitives.cpp
  MarkLibC.cpp
  MaskedAccesses.cpp
  Operation.cpp
  Optimizations.cpp
  OutlineBlocks.cpp
  Outliner.cpp
  Pipeline.cpp
  PrivateMemory.cpp
  Records.cpp
  RegisterModule.cpp
  Remarks.cpp
  Reporting.cpp
  RuntimeCalls.cpp
  SharedAccesses.cpp
  StripMining.cpp
  Synchronization.cpp
  ThreadLocals.cpp
  TraceProbeCallees.cpp
  TraceProbes.cpp
  UserCode.cpp)
set_target_properties(tmdb_passes PROPERTIES
  ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(tmdb_passes PRIVATE tmdb_llvm)
target_compile_definitions(tmdb_passes PRIVATE TMDB_VERSION="${PROJECT_VERSION}")
tmdb_precompile(tmdb_passes llvm/Analysis/ValueTracking.h
  llvm/IR/DebugInfoMetadata.h llvm/IR/IRBuilder.h llvm/IR/IntrinsicInst.h
  llvm/IR/Module.h llvm/IR/PassManager.h)
