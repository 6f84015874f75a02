#ifndef LEDGER_H
#define LEDGER_H

#include <string.h>

struct Entry {
  struct Entry *Next;
  long Amount;
  char Label[12];
};

struct Ledger {
  struct Entry *First;
  long Total;
  char Label[12];
};

__attribute__((transaction_safe)) void post(struct Ledger *Book, long Amount);

static inline struct Entry *take(struct Ledger *Book) {
  __transaction_atomic {
    struct Entry *First = Book->First;
    Book->First = First->Next;
    return First;
  }
}

#endif
