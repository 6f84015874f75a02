; Each invariant that a build with assertions checks can be seen to fail.
; RUN: %tmdb_opt -passes=tmdb-print-violations -disable-output %s 2>&1 \
; RUN:   | FileCheck %s --implicit-check-not={{.}} --match-full-lines

; A pass that is given what it does not expect is not held to its guarantee.
; RUN: %tmdb_opt -passes=tmdb-register -disable-output %s

target datalayout = "e-m:e-i64:64-n8:16:32:64-S128"

@x = global i64 0
@__tmdb_block.1 = constant { i64, i32, [7 x i32] } { i64 1, i32 -1, [7 x i32] zeroinitializer }, section "tmdb_blocks_v3", align 8
@__tmdb_block.2 = constant { i64, i32, [7 x i32] } { i64 1, i32 0, [7 x i32] zeroinitializer }, section "tmdb_blocks_v3", align 8
@tmdb.site = private constant [6 x i32] zeroinitializer, section "tmdb_sites_v3", align 4

declare void @__tmdb_block_end(ptr)
declare ptr @__tmdb_mentioned_lock(ptr, ptr)
declare ptr @__tmdb_anchor(ptr)
declare i1 @__tmdb_run(ptr, ptr, ptr, ptr)
declare void @original()

define void @markers() {
; CHECK: a marker of a block is left, in markers: call void @__tmdb_block_end(ptr null)
  call void @__tmdb_block_end(ptr null)
; CHECK: a marker of a lock is left, in markers: %lock = {{.*}}
  %lock = call ptr @__tmdb_mentioned_lock(ptr null, ptr null)
; CHECK: a block that must speculate has no clone, in markers: %ran = {{.*}}
; CHECK: a block that may cancel can run without barriers, in markers: %ran = {{.*}}
  %ran = call i1 @__tmdb_run(ptr @__tmdb_block.1, ptr null, ptr @body, ptr @body)
; CHECK: a block has no record, in markers: %bare = {{.*}}
  %bare = call i1 @__tmdb_run(ptr null, ptr null, ptr null, ptr null)
  ret void
}

define void @body(ptr %context) "tmdb.body" {
; CHECK: a body returns without committing, in body: ret void
  ret void
}

; CHECK: a clone still waits for its barriers: clone
; CHECK: a clone promises what a barrier does not keep: clone
define void @clone() willreturn "tmdb.clone" "tmdb.needs_barriers" {
; CHECK: an anchor is left, in clone: %anchor = {{.*}}
  %anchor = call ptr @__tmdb_anchor(ptr @x)
; CHECK: a shared access has no anchor, in clone: store i64 1, {{.*}}
; CHECK: a shared access has no barrier, in clone: store i64 1, {{.*}}
  store i64 1, ptr @x
; CHECK: a revocable clone does what cannot be undone, in clone: store volatile {{.*}}
  store volatile i64 2, ptr @x
; CHECK: a clone calls an original, in clone: call void @original()
; CHECK: a revocable clone calls code without barriers, in clone: call void @original()
  call void @original()
; CHECK: a masked access is left, in clone: %lanes = {{.*}}
  %lanes = call <16 x i8> @llvm.x86.sse3.ldu.dq(ptr @x)
  ret void
}

; CHECK: two blocks share an ID: __tmdb_block.2
; CHECK: a record does not fit its section: tmdb.site
; CHECK: a record is not announced to the runtime: tmdb.site
