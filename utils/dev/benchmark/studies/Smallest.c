// A fixed number of the smallest transactions, for counting instructions. With
// an argument they only read.

long Counter;

int main(int Count, char **Arguments) {
  (void)Arguments;
  long Sum = 0;
  for (long I = 0; I < 1000000; ++I)
    if (Count > 1)
      Sum += __transaction_atomic(Counter);
    else
      __transaction_atomic { ++Counter; }
  return Sum != 0;
}
