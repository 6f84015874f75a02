// RUN: %tmdb_cc -O2 -Rpass=tmdb -c -Xclang -verify %s -o /dev/null
// RUN: %tmdb_cc -O2 -c -fsave-optimization-record %s -o %t.o
// RUN: FileCheck %s < %t.opt.yaml
// CHECK: Name: Irrevocable
// CHECK: Name: Barriers
#include <stdio.h>
#include <stdlib.h>

struct Node {
  struct Node *Next;
  long Key;
} *Head;
static const long Keys[] = {3, 1, 4, 1, 5};
void (*Callback)(void);

__attribute__((noinline)) static void push(long Key) {
  struct Node *New = malloc(sizeof *New);
  New->Next = Head;
  New->Key = Key;
  Head = New;
}

static void complain(void) { remove("list"); }

void blocks(int Which) {
  // expected-remark@+1 {{barriers kept: 1 read, 1 write, 0 range; removed: 1 on the stack, 2 on new memory, 1 on constants}}
  __transaction_atomic { push(Keys[Which]); }

  // expected-remark@+1 {{barriers kept: 1 read, 0 write}}
  __transaction_relaxed {
    if (!Head)
      complain(); // expected-remark {{call to 'complain' makes the block irrevocable, through call to 'remove'}}
  }

  // It never speculates, so it has no barriers to count.
  // expected-remark@+1 {{inline assembly makes the block irrevocable}}
  __transaction_relaxed { __asm__("nop"); }

  // expected-remark@+2 {{barriers kept: 1 read}}
  // expected-remark@+1 {{indirect calls: 1; each makes the block irrevocable if}}
  __transaction_atomic { Callback(); }
}
