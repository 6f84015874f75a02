// A sequential set, as a singly linked list in ascending order.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_SORTEDLIST_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_SORTEDLIST_H

namespace bench {

class SortedList {
public:
  struct Node {
    long Key;
    Node *Next;
  };

  Node *find(long Key) {
    Node *Found = *lowerBound(Key);
    return Found && Found->Key == Key ? Found : nullptr;
  }

  /// Returns the new node, or null if \p Key was present.
  Node *insert(long Key) {
    Node **Link = lowerBound(Key);
    Node *Next = *Link;
    if (Next && Next->Key == Key)
      return nullptr;
    return *Link = new Node{Key, Next};
  }

  bool remove(long Key) {
    Node **Link = lowerBound(Key);
    Node *Found = *Link;
    if (!Found || Found->Key != Key)
      return false;
    *Link = Found->Next;
    delete Found;
    return true;
  }

  template <typename Visitor> void forEach(Visitor Visit) const {
    for (const Node *Current = Head; Current; Current = Current->Next)
      Visit(*Current);
  }

  const char *findViolation() const {
    for (const Node *Current = Head; Current; Current = Current->Next)
      if (Current->Next && Current->Next->Key <= Current->Key)
        return "a list is out of order";
    return nullptr;
  }

private:
  /// Returns the link to the first node whose key is not below \p Key.
  Node **lowerBound(long Key) {
    Node **Link = &Head;
    for (Node *Current = Head; Current && Current->Key < Key; Current = *Link)
      Link = &Current->Next;
    return Link;
  }

  Node *Head = nullptr;
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_SORTEDLIST_H
