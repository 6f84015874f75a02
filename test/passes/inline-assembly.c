// Inline assembly is safe only if it is known to use nothing but registers.
// RUN: %tmdb_cc -c -Xclang -verify -DUNSAFE %s -o /dev/null
// RUN: %tmdb_cc -O0 %s -o %t && %each_variant --main %t
// RUN: %tmdb_cc -O2 %s -o %t && %each_variant --main %t
#include "Harness.h"

#include <cpuid.h>

unsigned Vendor, Again, Count;

static unsigned vendor(void) {
  unsigned Leaves, First, Second, Third;
  __cpuid(0, Leaves, First, Third, Second);
  return First;
}

static unsigned vendorInBothDialects(void) {
  unsigned Leaves = 0, First, Second, Third;
  __asm__ volatile("xchg{q}\t{%%}rbx, %q1; cpuid; xchg{q}\t{%%}rbx, %q1"
                   : "+a"(Leaves), "=&r"(First), "=c"(Third), "=d"(Second));
  return First;
}

int main(void) {
  for (int Cancel = 1; Cancel >= 0; --Cancel) {
    __transaction_atomic {
      Vendor = vendor();
      Again = vendorInBothDialects();
      unsigned *Hidden = &Count;
      __asm__("" : "+r"(Hidden));
      ++*Hidden;
      __asm__("" : "+r"(Count));
      __asm__("# only a comment; hlt\n\t# and another");
      if (Cancel)
        __transaction_cancel;
    }
    EXPECT(Vendor == (Cancel ? 0 : vendor()) && Again == Vendor);
    EXPECT(Count == !Cancel);
  }
}

#ifdef UNSAFE
void unknown(void) {
  __transaction_atomic {
    __asm__("syscall");                 // expected-error {{inline assembly}}
    __asm__("# a comment\n hlt");       // expected-error {{inline assembly}}
    __asm__("cpuid; incl Count(%rip)"); // expected-error {{inline assembly}}
    __asm__("xchgq %rbx, Count(%rip)"); // expected-error {{inline assembly}}
    __asm__("" : "+m"(Count));          // expected-error {{inline assembly}}
    __asm__("" : "+g"(Count));          // expected-error {{inline assembly}}
    __asm__("cpuid" ::: "memory");      // expected-error {{inline assembly}}
  }
}
#endif
