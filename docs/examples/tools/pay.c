// One payment, to try the debugger commands and the history on.

long Cash = 100, Spent;

static void pay(long Amount) {
  __transaction_atomic {
    Cash -= Amount;
    Spent += Amount;
  }
}

int main(void) {
  pay(10);
  Spent = 0;
}
