// What the passes do differently for AArch64.
// DEFINE: %{compile} = %tmdb_cc --target=aarch64-linux-gnu -O2 -S %s -o -
// RUN: %{compile} | FileCheck %s
// RUN: %{compile} -emit-llvm | FileCheck %s --check-prefix=IR
// RUN: %{compile} -march=armv8-a+sve -DSCALABLE=__transaction_relaxed | FileCheck %s --check-prefix=RELAXED
// RUN: not %{compile} -march=armv8-a+sve -DSCALABLE=__transaction_atomic 2>&1 \
// RUN:   | FileCheck %s --check-prefix=ATOMIC

// The value and then its record are acquired. The log gets the address without
// its tag, and no release, for which the next read would wait.
// CHECK-LABEL: {{^}}_ZGTt4load:
// CHECK:       ldar x{{[0-9]+}}, [x0]
// CHECK:       ldar
// CHECK-NOT:   {{stlr|dmb}}
// CHECK:       and x{{[0-9]+}}, x0, #0xffffffffffffff{{$}}
// CHECK-NOT:   {{stlr|dmb}}
// CHECK:       .cfi_endproc
__attribute__((transaction_safe)) long load(long *From) { return *From; }

// CHECK-LABEL: {{^}}_ZGTt5store:
// CHECK-NOT:   {{stlr|dmb}}
// CHECK:       stlr x1, [x0]
__attribute__((transaction_safe)) void store(long *To, long Value) {
  __builtin_arm_yield();
  *To = Value;
}

// A va_list has four words.
// IR-LABEL: define {{.*}} @_ZGTt4copy(
// IR-COUNT-4: call void @__tmdb_write(
__attribute__((transaction_safe)) void copy(__builtin_va_list *To,
                                            __builtin_va_list *From) {
  __builtin_va_copy(*To, *From);
}

#ifdef SCALABLE
// Barriers cannot cover a vector whose size only the processor knows.
// RELAXED-LABEL: {{^}}scale.block.{{[0-9]+}}:
// RELAXED:       {{st1w|str}} {{.*}}z0
// ATOMIC: :[[#@LINE+2]]:{{[0-9]+}}: error: {{.*}}access to a scalable vector
void scale(__SVInt32_t *To, __SVInt32_t Value) {
  SCALABLE { *To = Value; }
}
#endif
