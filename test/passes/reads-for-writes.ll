; A read locks at once only if a write of the same bytes is sure to follow.
; RUN: %tmdb_opt -passes=tmdb-inline -S %s | FileCheck %s --implicit-check-not='call i64 @__tmdb_read_for_write'
; RUN: %tmdb_opt -passes=tmdb-inline -tmdb-reads-for-writes=0 -S %s | not grep __tmdb_read_for_write
target triple = "x86_64-pc-linux-gnu"

; Only the attempt's own lock keeps the read inline. It logs the old value, so
; the write only stores, if UndoLimit is set. Other barriers may come between.
; CHECK-LABEL: define void @update(
; CHECK:         %[[RECORD:.*]] = load atomic i64, ptr %{{.*}} monotonic
; CHECK-NEXT:    %[[FIELD:.*]] = getelementptr inbounds i8, ptr %tmdb.thread, i64 72
; CHECK-NEXT:    %[[LOCK:.*]] = load i64, ptr %[[FIELD]]
; CHECK-NEXT:    icmp eq i64 %[[RECORD]], %[[LOCK]]
; CHECK-NEXT:    br i1 %{{.*}}, label %tmdb.fast{{[0-9]*}}, label %tmdb.slow
; CHECK:         %[[OLD:.*]] = load i64, ptr %p
; CHECK:         store i64 %[[OLD]]
; CHECK:         store atomic ptr {{.*}} release
; CHECK:         %old = call i64 @__tmdb_read_for_write(ptr align 8 %p, i64 8, ptr %site)
; CHECK:         phi i64 [ %[[OLD]],
; CHECK:         %step = call i64 @__tmdb_read(
; CHECK:         %new = add
; CHECK-NEXT:    %[[FIELD:.*]] = getelementptr inbounds i8, ptr %tmdb.thread, i64 64
; CHECK-NEXT:    %[[LIMIT:.*]] = load ptr, ptr %[[FIELD]]
; CHECK-NEXT:    icmp ne ptr %[[LIMIT]], null
; CHECK:       {{^}}tmdb.fast{{[0-9]*}}:
; CHECK-NEXT:    store atomic i64 %new, ptr %p release
; CHECK:         call void @__tmdb_write(ptr align 8 %p,
define void @update(ptr %p, ptr %q, ptr %site) "tmdb.clone" {
  %old = call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr %site)
  %step = call i64 @__tmdb_read(ptr align 8 %q, i64 8, ptr null)
  %new = add i64 %old, %step
  call void @__tmdb_write(ptr align 8 %p, i64 %new, i64 8, ptr null)
  ret void
}

; CHECK-LABEL: define void @other_bytes(
define void @other_bytes(ptr %p, ptr %q) "tmdb.clone" {
  %old = call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  call void @__tmdb_write(ptr align 8 %q, i64 %old, i64 8, ptr null)
  call void @__tmdb_write(ptr align 8 %p, i64 %old, i64 4, ptr null)
  ret void
}

; CHECK-LABEL: define void @conditional(
define void @conditional(ptr %p, i1 %wanted) "tmdb.clone" {
  %old = call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  br i1 %wanted, label %write, label %end
write:
  call void @__tmdb_write(ptr align 8 %p, i64 %old, i64 8, ptr null)
  br label %end
end:
  ret void
}

; The callee may cancel, or take long.
; CHECK-LABEL: define void @call_between(
define void @call_between(ptr %p) "tmdb.clone" {
  %old = call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  call void @other()
  call void @__tmdb_write(ptr align 8 %p, i64 %old, i64 8, ptr null)
  ret void
}

; It may span two records.
; CHECK-LABEL: define void @unaligned(
define void @unaligned(ptr %p) "tmdb.clone" {
  %old = call i64 @__tmdb_read(ptr align 4 %p, i64 8, ptr null)
  call void @__tmdb_write(ptr align 4 %p, i64 %old, i64 8, ptr null)
  ret void
}

declare void @other() "tmdb.clone"
declare i64 @__tmdb_read(ptr, i64, ptr)
declare void @__tmdb_write(ptr, i64, i64, ptr)
