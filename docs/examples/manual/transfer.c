long Balance[2] = {100, 0};

void transfer(int From, int To, long Amount) {
  __transaction_atomic {
    Balance[To] += Amount;
    Balance[From] -= Amount;
    if (Balance[From] < 0)
      __transaction_cancel; // Undoes both updates.
  }
}

int main(void) { transfer(0, 1, 30); }
