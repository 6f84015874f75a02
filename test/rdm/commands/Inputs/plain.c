// A program without transactions.
int Counter = 1;

int main(void) {
  Counter++;
  return 0;
}
