// Code in a file with no block, whose operations must see only commits.
#include <memory>

bool canLock(const std::weak_ptr<int> &Weak) { return Weak.lock() != nullptr; }
long useCount(const std::weak_ptr<int> &Weak) { return Weak.use_count(); }
void drop(std::shared_ptr<int> &Owner) { Owner.reset(); }
void drop(std::weak_ptr<int> &Weak) { Weak.reset(); }
