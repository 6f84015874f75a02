// Two threads take two locks in opposite orders, though never at the same time.

#include <mutex>
#include <thread>

std::mutex Accounts, Journal;

void pay() { std::lock_guard First(Accounts), Second(Journal); }
void audit() { std::lock_guard First(Journal), Second(Accounts); }

int main() {
  std::thread(pay).join();
  std::thread(audit).join();
}
