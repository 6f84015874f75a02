; RUN: %tmdb_opt -passes=tmdb-register,tmdb-register -S %s | FileCheck %s
target triple = "x86_64-pc-linux-gnu"

@block = private constant i64 1, section "tmdb_blocks_v3"

; CHECK: @__tmdb_module_v3 = linkonce_odr hidden global {{.*}} { i32 3, ptr @__start_tmdb_blocks_v3, ptr @__stop_tmdb_blocks_v3,
; CHECK: @llvm.global_ctors = appending global [1 x
; CHECK: @llvm.global_dtors = appending global [1 x
; CHECK: call void @__tmdb_register_module(ptr @__tmdb_module_v3)
; CHECK: call void @__tmdb_unregister_module(ptr @__tmdb_module_v3)
