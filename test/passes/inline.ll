; RUN: %tmdb_opt -passes=tmdb-inline -S %s | FileCheck %s --implicit-check-not=cmpxchg
target triple = "x86_64-pc-linux-gnu"

; CHECK: @__tmdb_thread = external thread_local(initialexec) global ptr

; The value comes before its record, and the log takes the size in its top byte.
; CHECK-LABEL: define i64 @read(
; CHECK:         load atomic i32, ptr %p acquire
; CHECK:         lshr i64 %{{.*}}, 26
; CHECK-NEXT:    mul i64 %{{.*}}, 1839104
; CHECK:         %[[FIELD:.*]] = getelementptr inbounds i8, ptr %tmdb.thread, i64 24
; CHECK-NEXT:    %[[OFFSETS:.*]] = load i64, ptr %[[FIELD]]
; CHECK:         and i64 %{{.*}}, %[[OFFSETS]]
; CHECK:         %[[RECORD:.*]] = load atomic i64, ptr %{{.*}} seq_cst
; CHECK-NEXT:    getelementptr inbounds i8, ptr %tmdb.thread, i64 32
; CHECK-NEXT:    %[[FLIP:.*]] = load i64
; CHECK-NEXT:    %[[FLIPPED:.*]] = xor i64 %[[RECORD]], %[[FLIP]]
; CHECK-NEXT:    getelementptr inbounds i8, ptr %tmdb.thread, i64 40
; CHECK-NEXT:    %[[MASK:.*]] = load i64
; CHECK-NEXT:    %[[MASKED:.*]] = and i64 %[[FLIPPED]], %[[MASK]]
; CHECK-NEXT:    getelementptr inbounds i8, ptr %tmdb.thread, i64 48
; CHECK-NEXT:    %[[BOUND:.*]] = load i64
; CHECK-NEXT:    icmp ule i64 %[[MASKED]], %[[BOUND]]
; CHECK-NEXT:    br i1 %{{.*}}, label %tmdb.valid, label %tmdb.unread
; Its own lock will do too, but the read is still logged, if the limit allows.
; CHECK:         getelementptr inbounds i8, ptr %tmdb.thread, i64 72
; CHECK:         icmp eq i64 %[[RECORD]],
; CHECK-NEXT:    br i1 %{{.*}}, label %tmdb.valid, label %tmdb.slow
; CHECK:       tmdb.valid:
; CHECK:         icmp ult ptr
; CHECK-NEXT:    br i1 %{{.*}}, label %tmdb.fast, label %tmdb.slow
; CHECK:         or i64 %{{.*}}, [[#0x0400000000000000]]
; CHECK:       tmdb.slow:
; CHECK-NEXT:    call i64 @__tmdb_read(ptr {{(align [0-9] )?}}%p, i64 4, ptr %site)
; CHECK:         phi i64
define i64 @read(ptr %p, ptr %site) "tmdb.clone" {
  %value = call i64 @__tmdb_read(ptr align 4 %p, i64 4, ptr %site)
  ret i64 %value
}

; Only the runtime takes a lock. Under it, the log comes before the new value.
; CHECK-LABEL: define void @write(
; CHECK:         %[[RECORD:.*]] = load atomic i64, ptr %{{.*}} monotonic
; CHECK-NEXT:    getelementptr inbounds i8, ptr %tmdb.thread, i64 72
; CHECK-NEXT:    %[[LOCK:.*]] = load i64
; CHECK-NEXT:    icmp eq i64 %[[RECORD]], %[[LOCK]]
; CHECK-NEXT:    br i1 %{{.*}}, label %tmdb.fast{{[0-9]*}}, label %tmdb.slow
; CHECK:         %[[OLD:.*]] = load i64, ptr %p
; CHECK:         store i64 %[[OLD]]
; CHECK:         store atomic ptr {{.*}} release
; CHECK-NEXT:    store atomic i64 5, ptr %p release
; CHECK:       tmdb.slow:
; CHECK-NEXT:    call void @__tmdb_write(
define void @write(ptr %p, ptr %site) "tmdb.clone" {
  call void @__tmdb_write(ptr align 8 %p, i64 5, i64 8, ptr %site)
  ret void
}

; It may span two records.
; CHECK-LABEL: define i64 @unaligned(
; CHECK-NEXT:    call i64 @__tmdb_read(
define i64 @unaligned(ptr %p, ptr %site) "tmdb.clone" {
  %value = call i64 @__tmdb_read(ptr align 2 %p, i64 4, ptr %site)
  ret i64 %value
}

declare i64 @__tmdb_read(ptr, i64, ptr)
declare void @__tmdb_write(ptr, i64, i64, ptr)
