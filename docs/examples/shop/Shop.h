// Ordinary classes, which know nothing of transactions.

#ifndef SHOP_H
#define SHOP_H

#include <map>
#include <mutex>
#include <string>

// It has no lock, so threads may only share it in blocks.
class Stock {
public:
  int count(const std::string &Item) const;
  void add(const std::string &Item, int Count);

private:
  std::map<std::string, int> Counts;
};

// It keeps its mutex, so threads may use it both in blocks and outside them.
class Till {
public:
  void add(int Coins);
  int total() const;

private:
  mutable std::mutex Mutex;
  int Total = 0;
};

class Pricing {
public:
  virtual ~Pricing() = default;
  virtual int price(int Count) const = 0;
};

class ThreeForTwo : public Pricing {
public:
  int price(int Count) const override;
};

#endif
