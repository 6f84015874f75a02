// Shadow memory: a sparse table in which a tool keeps data about addresses. It
// has a Leaf, of a type that the tool defines, for each mebibyte in use.
#ifndef TMDB_RT_TOOLS_COMMON_SHADOW_H
#define TMDB_RT_TOOLS_COMMON_SHADOW_H

#include "support/System.h"

namespace tmdb {

/// The number of bytes of the address space that one leaf describes.
inline constexpr uintptr_t LeafSpan = uintptr_t{1} << 20;

/// A tree of two levels, which any thread may search or extend at any time. A
/// new leaf is all zeros, and is never freed. The tool must synchronize its own
/// accesses to the contents of a leaf.
template <typename Leaf> class Shadow {
public:
  /// The leaf for the address, or null if there is none yet.
  Leaf *find(uintptr_t Address) const {
    const Branch *Middle = follow(Branches[Address / BranchSpan % Fanout]);
    return Middle ? follow(Middle->Leaves[Address / LeafSpan % Fanout])
                  : nullptr;
  }

  /// The leaf for the address, which is created if need be.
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

  // The links are loaded and set with relaxed order: a new node holds only the
  // zeros that the kernel supplies, so there are no contents to publish.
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
