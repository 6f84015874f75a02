// A sparse table with a leaf for every mebibyte of the address space.
#ifndef TMDB_RT_TOOLS_COMMON_SHADOW_H
#define TMDB_RT_TOOLS_COMMON_SHADOW_H

#include "support/System.h"

namespace tmdb {

inline constexpr uintptr_t LeafSpan = uintptr_t{1} << 20;

/// Any thread may use it at any time. Leaves start as zeros, and stay for good.
template <typename Leaf> class Shadow {
public:
  Leaf *find(uintptr_t Address) const {
    const Branch *Middle = follow(Branches[Address / BranchSpan % Fanout]);
    return Middle ? follow(Middle->Leaves[Address / LeafSpan % Fanout])
                  : nullptr;
  }

  Leaf &obtain(uintptr_t Address) {
    if (Leaf *Found = find(Address)) [[likely]]
      return *Found;
    return create(create(Branches[Address / BranchSpan % Fanout])
                      .Leaves[Address / LeafSpan % Fanout]);
  }

private:
  static constexpr size_t Fanout = size_t{1} << 14;
  static constexpr uintptr_t BranchSpan = LeafSpan * Fanout;

  struct Branch {
    Leaf *Leaves[Fanout];
  };

  // Relaxed, in both: a new node holds only the kernel's zeros.
  template <typename Node> static Node *follow(Node *const &Link) {
    return atomically(Link).load(Relaxed);
  }

  template <typename Node> [[gnu::cold]] static Node &create(Node *&Link) {
    if (Node *Existing = follow(Link))
      return *Existing;
    auto *New = static_cast<Node *>(mapPages(sizeof(Node), "a map of memory"));
    if (!atomically(Link).replace(nullptr, New, Relaxed))
      unmapPages(New, sizeof(Node));
    return *follow(Link);
  }

  Branch *Branches[Fanout] = {};
};

} // namespace tmdb

#endif
