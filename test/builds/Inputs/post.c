#include "ledger.h"

#include <stdlib.h>

void post(struct Ledger *Book, long Amount) {
  struct Entry *New = (struct Entry *)malloc(sizeof *New);
  New->Next = Book->First;
  New->Amount = Amount;
  memcpy(New->Label, Book->Label, strlen(Book->Label) + 1);
  Book->First = New;
  Book->Total += Amount;
}
