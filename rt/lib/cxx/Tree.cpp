// The red-black tree behind libstdc++'s map and set. Code outside transactions
// works on the same trees, so the layout and the invariants are the library's.
#include "lib/Library.h"

#include <initializer_list>

using namespace tmdb;

namespace {

enum class Color : int { Red, Black };

/// An index into a node's children.
using Side = bool;
constexpr Side Left = false, Right = true;

/// A tree also has a header, which is a red node that stands for end(). The
/// header and the root are each other's parent, and the header's children are
/// the first and last nodes.
struct Node {
  Color Shade;
  Node *Parent;
  Node *Children[2];
};

Node *parent(const Node *N) { return readShared(N->Parent); }
Node *child(const Node *N, Side S) { return readShared(N->Children[S]); }
Color color(const Node *N) { return N ? readShared(N->Shade) : Color::Black; }
bool isRed(const Node *N) { return color(N) == Color::Red; }

/// A needless write would conflict with each reader of the node.
void paint(Node *N, Color Shade) {
  if (color(N) != Shade)
    writeShared(N->Shade, Shade);
}

void attach(Node *Parent, Side S, Node *Child) {
  writeShared(Parent->Children[S], Child);
  if (Child)
    writeShared(Child->Parent, Parent);
}

Side sideOf(const Node *N, const Node *Parent) {
  return child(Parent, Right) == N;
}

Node *outermost(Node *N, Side S) {
  while (Node *Next = child(N, S))
    N = Next;
  return N;
}

/// The next node in order towards S, or the header.
Node *neighbor(Node *N, Side S) {
  if (Node *Below = child(N, S))
    return outermost(Below, !S);
  for (Node *Above = parent(N);;) {
    Node *Higher = parent(Above);
    // Only the root and the header are each other's parent.
    if (Higher == N || child(Above, S) != N)
      return Above;
    N = Above;
    Above = Higher;
  }
}

Node *predecessor(Node *N) {
  const bool IsHeader = isRed(N) && parent(parent(N)) == N;
  return IsHeader ? child(N, Right) : neighbor(N, Left);
}

class Tree {
public:
  explicit Tree(Node *Header) : Header(Header) {}

  void insert(Node *New, Node *Parent, Side S) {
    writeShared(New->Shade, Parent == Header ? Color::Black : Color::Red);
    writeShared(New->Parent, Parent);
    for (const Side Each : {Left, Right}) {
      attach(New, Each, nullptr);
      if (Parent == Header || (Each == S && child(Header, S) == Parent))
        writeShared(Header->Children[Each], New);
    }
    if (Parent == Header)
      return writeShared(Header->Parent, New);
    writeShared(Parent->Children[S], New);
    separateReds(New);
  }

  void erase(Node *Old) {
    Node *Lesser = child(Old, Left);
    Node *Greater = child(Old, Right);
    if (Lesser && Greater)
      return eraseInner(Old, Lesser, Greater);

    Node *Parent = parent(Old);
    Node *Only = Lesser ? Lesser : Greater;
    for (const Side S : {Left, Right})
      if (child(Header, S) == Old)
        writeShared(Header->Children[S], Only ? outermost(Only, S) : Parent);
    const Side Gap = sideOf(Old, Parent);
    replace(Old, Only);
    if (!isRed(Old))
      restoreHeight(Only, Parent, Gap);
  }

private:
  /// Makes New the child of Old's parent, in place of Old.
  void replace(Node *Old, Node *New) {
    Node *Parent = parent(Old);
    writeShared(Parent == Header ? Header->Parent
                                 : Parent->Children[sideOf(Old, Parent)],
                New);
    if (New)
      writeShared(New->Parent, Parent);
  }

  /// Moves N down towards S, and returns the node that takes its place.
  Node *rotate(Node *N, Side S) {
    Node *Rising = child(N, !S);
    attach(N, !S, child(Rising, S));
    replace(N, Rising);
    attach(Rising, S, N);
    return Rising;
  }

  /// Restores the rule that no red node has a red parent, which N may break.
  void separateReds(Node *N) {
    for (Node *Parent = parent(N); isRed(Parent); Parent = parent(N)) {
      Node *Grandparent = parent(Parent);
      const Side S = sideOf(Parent, Grandparent);
      Node *Uncle = child(Grandparent, !S);
      if (!isRed(Uncle)) {
        if (sideOf(N, Parent) != S)
          rotate(Parent, S);
        paint(rotate(Grandparent, !S), Color::Black);
        return paint(Grandparent, Color::Red);
      }
      paint(Parent, Color::Black);
      paint(Uncle, Color::Black);
      if (parent(Grandparent) == Header)
        return;
      paint(Grandparent, Color::Red);
      N = Grandparent;
    }
  }

  /// Erases a node that has two children. Iterators must stay valid, so the
  /// successor's node takes its place, rather than the successor's value.
  void eraseInner(Node *Old, Node *Lesser, Node *Greater) {
    Node *Successor = outermost(Greater, Left);
    Node *SuccessorsChild = child(Successor, Right);
    Node *AboveGap = Successor;
    if (Successor != Greater) {
      AboveGap = parent(Successor);
      attach(AboveGap, Left, SuccessorsChild);
      attach(Successor, Right, Greater);
    }
    attach(Successor, Left, Lesser);
    replace(Old, Successor);
    const bool LostBlack = !isRed(Successor);
    paint(Successor, color(Old));
    if (LostBlack)
      restoreHeight(SuccessorsChild, AboveGap,
                    Successor == Greater ? Right : Left);
  }

  /// Rebalances the tree when the paths through N have one black node too few.
  /// N may be null, and is on side S of Parent.
  void restoreHeight(Node *N, Node *Parent, Side S) {
    while (Parent != Header && !isRed(N)) {
      if (isRed(child(Parent, !S))) {
        paint(rotate(Parent, S), Color::Black);
        paint(Parent, Color::Red);
      }
      Node *Sibling = child(Parent, !S);
      const bool FarIsRed = isRed(child(Sibling, !S));
      if (FarIsRed || isRed(child(Sibling, S))) {
        if (!FarIsRed)
          rotate(Sibling, !S);
        Node *Top = rotate(Parent, S);
        paint(Top, color(Parent));
        paint(Parent, Color::Black);
        return paint(child(Top, !S), Color::Black);
      }
      paint(Sibling, Color::Red);
      N = Parent;
      Parent = parent(N);
      S = sideOf(N, Parent);
    }
    paint(N, Color::Black);
  }

  Node *Header;
};

} // namespace

TMDB_EXPORT void *
__tmdb_lib__ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base(Node *N) {
  return neighbor(N, Right);
}
TMDB_EXPORT void *
__tmdb_lib__ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base(Node *N) {
  return neighbor(N, Right);
}
TMDB_EXPORT void *
__tmdb_lib__ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base(Node *N) {
  return predecessor(N);
}
TMDB_EXPORT void *
__tmdb_lib__ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base(Node *N) {
  return predecessor(N);
}

TMDB_EXPORT void
__tmdb_lib__ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_(
    bool OnLeft, Node *New, Node *Parent, Node *Header) {
  Tree(Header).insert(New, Parent, OnLeft ? Left : Right);
}

TMDB_EXPORT void *
__tmdb_lib__ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_(
    Node *Old, Node *Header) {
  Tree(Header).erase(Old);
  return Old;
}
