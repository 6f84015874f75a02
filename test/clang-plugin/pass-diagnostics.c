// What the passes report appears at its place in the source, without -g.
// RUN: not %clang -fplugin=%plugin -fplugin-arg-tmdb-strict -c %s -o %t.o 2>&1 | FileCheck %s
// RUN: not %clang -fplugin=%plugin -fplugin-arg-tmdb-strict -c -DMOVED %s -o %t.o 2>&1 \
// RUN:   | FileCheck %s --check-prefix=MOVED

#ifdef MOVED
#line 100 "absent.y"
#endif
void unknown(void);
void block(void) {
  // CHECK: pass-diagnostics.c:[[@LINE+4]]:26: error:
  // CHECK-NEXT: { unknown(); }
  // CHECK-NEXT: ^
  // MOVED: error: {{.*}}absent.y:107:26:
  __transaction_atomic { unknown(); }
}
