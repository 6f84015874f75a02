// A sequential map, as a red-black tree. Leaves are null: a shared sentinel
// would make all updates conflict.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_REDBLACKTREE_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_REDBLACKTREE_H

#include <climits>

namespace bench {

template <typename Mapped> class RedBlackTree {
public:
  struct Node {
    long Key;
    Node *Child[2];
    Node *Parent;
    bool Red;
    Mapped Value;
  };

  Node *find(long Key) const {
    Node *Current = Root;
    while (Current && Current->Key != Key)
      Current = Current->Child[Current->Key < Key];
    return Current;
  }

  /// Returns the new node, or null if \p Key was present.
  Node *insert(long Key) {
    Node *Parent = nullptr;
    Node **Link = &Root;
    while (*Link) {
      Parent = *Link;
      if (Parent->Key == Key)
        return nullptr;
      Link = &Parent->Child[Parent->Key < Key];
    }
    Node *Added = new Node{Key, {nullptr, nullptr}, Parent, true, Mapped()};
    *Link = Added;
    mendRedPair(Added);
    return Added;
  }

  /// May move another key and its value to a different node.
  bool remove(long Key) {
    Node *Removed = find(Key);
    if (!Removed)
      return false;
    if (Removed->Child[Left] && Removed->Child[Right]) {
      Node *Successor = Removed->Child[Right];
      while (Successor->Child[Left])
        Successor = Successor->Child[Left];
      Removed->Key = Successor->Key;
      Removed->Value = Successor->Value;
      Removed = Successor;
    }
    Node *OnlyChild = Removed->Child[Removed->Child[Left] ? Left : Right];
    if (OnlyChild)
      OnlyChild->Red = false;
    else if (!Removed->Red)
      lengthenPathsThrough(Removed);
    replace(Removed, OnlyChild);
    delete Removed;
    return true;
  }

  template <typename Visitor> void forEach(Visitor Visit) const {
    forEachUnder(Root, Visit);
  }

  const char *findViolation() const {
    return blackHeight(Root, nullptr, LONG_MIN, LONG_MAX) == Invalid
               ? "a tree is out of order or balance"
               : nullptr;
  }

private:
  static constexpr bool Left = false;
  static constexpr bool Right = true;
  static constexpr int Invalid = -1;

  static bool isRed(const Node *Subtree) { return Subtree && Subtree->Red; }
  static bool sideOf(const Node *Child) {
    return Child->Parent->Child[Right] == Child;
  }

  void replace(Node *Old, Node *New) {
    Node *Parent = Old->Parent;
    if (Parent)
      Parent->Child[sideOf(Old)] = New;
    else
      Root = New;
    if (New)
      New->Parent = Parent;
  }

  /// Rotates \p Lifted above its parent.
  void lift(Node *Lifted) {
    Node *Lowered = Lifted->Parent;
    const bool Side = sideOf(Lifted);
    Node *Inner = Lifted->Child[!Side];
    replace(Lowered, Lifted);
    Lowered->Child[Side] = Inner;
    if (Inner)
      Inner->Parent = Lowered;
    Lifted->Child[!Side] = Lowered;
    Lowered->Parent = Lifted;
  }

  /// Restores the rules after \p Current has become red.
  void mendRedPair(Node *Current) {
    while (isRed(Current->Parent)) {
      Node *Parent = Current->Parent;
      Node *Grandparent = Parent->Parent;
      Node *Uncle = Grandparent->Child[!sideOf(Parent)];
      Grandparent->Red = true;
      if (!isRed(Uncle)) {
        if (sideOf(Current) != sideOf(Parent)) {
          lift(Current);
          Parent = Current;
        }
        lift(Parent);
        Parent->Red = false;
        return;
      }
      Parent->Red = false;
      Uncle->Red = false;
      Current = Grandparent;
    }
    if (!Current->Parent)
      Current->Red = false;
  }

  /// Gives the paths through the black node \p Current one black node more than
  /// the others, so that they can lose one.
  void lengthenPathsThrough(Node *Current) {
    while (Current->Parent && !Current->Red) {
      Node *Parent = Current->Parent;
      const bool Far = !sideOf(Current);
      Node *Sibling = Parent->Child[Far];
      if (Sibling->Red) {
        lift(Sibling);
        Sibling->Red = false;
        Parent->Red = true;
        Sibling = Parent->Child[Far];
      }
      if (isRed(Sibling->Child[Far])) {
        Sibling->Child[Far]->Red = false;
      } else if (isRed(Sibling->Child[!Far])) {
        Sibling = Sibling->Child[!Far];
        lift(Sibling);
      } else {
        Sibling->Red = true;
        Current = Parent;
        continue;
      }
      lift(Sibling);
      Sibling->Red = Parent->Red;
      Parent->Red = false;
      return;
    }
    if (Current->Red)
      Current->Red = false;
  }

  template <typename Visitor>
  static void forEachUnder(const Node *Subtree, Visitor &Visit) {
    if (!Subtree)
      return;
    forEachUnder(Subtree->Child[Left], Visit);
    Visit(*Subtree);
    forEachUnder(Subtree->Child[Right], Visit);
  }

  /// Returns Invalid unless \p Subtree keeps every rule, and its keys lie
  /// strictly between \p Low and \p High.
  static int blackHeight(const Node *Subtree, const Node *Parent, long Low,
                         long High) {
    if (!Subtree)
      return 0;
    const long Key = Subtree->Key;
    if (Subtree->Parent != Parent || Key <= Low || Key >= High ||
        (Subtree->Red && (!Parent || Parent->Red)))
      return Invalid;
    const int Height = blackHeight(Subtree->Child[Left], Subtree, Low, Key);
    if (Height == Invalid ||
        Height != blackHeight(Subtree->Child[Right], Subtree, Key, High))
      return Invalid;
    return Height + !Subtree->Red;
  }

  Node *Root = nullptr;
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_REDBLACKTREE_H
