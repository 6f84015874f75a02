// Nothing here is annotated, and Shop.cpp has no block.
#ifndef TMDB_TEST_LINKER_INPUTS_SHOP_H
#define TMDB_TEST_LINKER_INPUTS_SHOP_H

#include <functional>
#include <memory>
#include <string>

struct Account {
  virtual ~Account() = default;
  virtual void add(long Amount) = 0;
  virtual long sum() const = 0;
};

class Label {
public:
  explicit Label(long Number);
  void append(const std::string &More);
  std::string Text;
};

std::unique_ptr<Account> makeAccount();
std::shared_ptr<long> makeCounted();
long countDeleted();
std::function<void(long)> makeAdder();
long total();
/// It counts in a static and a thread-local variable, and in a local static.
long takeTicket();
long ticketsOfThread();
const long *addressOfConstant();
void (*addressOfStatic())(long);
/// It calls the program's `hook`.
void callBack();
void hook();
void throwIf(bool Throws);

#endif
