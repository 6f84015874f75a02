#include "Shop.h"

#include <stdexcept>

static long Total, Deleted, Tickets;
static thread_local long OwnTickets;
static const long Constant = 7;

namespace {
struct Plain : Account {
  void add(long Amount) override { Sum += Amount; }
  long sum() const override { return Sum; }
  long Sum = 0;
};
} // namespace

static void addToTotal(long Amount) { Total += Amount; }

Label::Label(long Number) : Text(std::to_string(Number)) {}
void Label::append(const std::string &More) { Text += ", and then " + More; }

std::unique_ptr<Account> makeAccount() { return std::make_unique<Plain>(); }
std::shared_ptr<long> makeCounted() {
  return {new long, [](const long *Object) {
            ++Deleted;
            delete Object;
          }};
}
long countDeleted() { return Deleted; }
std::function<void(long)> makeAdder() {
  return [](long Amount) { addToTotal(Amount); };
}
long total() { return Total; }

long takeTicket() {
  static const std::string Prefix(100, 'x');
  ++OwnTickets;
  return ++Tickets + static_cast<long>(Prefix.size()) - 100;
}
long ticketsOfThread() { return OwnTickets; }
const long *addressOfConstant() { return &Constant; }
void (*addressOfStatic())(long) { return addToTotal; }
void callBack() { hook(); }
void throwIf(bool Throws) {
  if (Throws)
    throw std::runtime_error("sold out");
}
