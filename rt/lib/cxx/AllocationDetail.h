// Packs what a sized, aligned deallocation needs into the one word of detail
// that a Resource has. That is the size and, in the top byte, the logarithm of
// the alignment, which is the form that Resource::HasSizeInDetail asks for.
#ifndef TMDB_RT_LIB_CXX_ALLOCATIONDETAIL_H
#define TMDB_RT_LIB_CXX_ALLOCATIONDETAIL_H

#include "lib/Library.h"

#include <bit>

namespace tmdb {

inline constexpr unsigned AlignmentShift = 56;

inline Word detailOf(size_t Size, size_t Alignment) {
  return Size | Word(std::countr_zero(Alignment)) << AlignmentShift;
}
inline size_t sizeIn(Word Detail) {
  return Detail & bitsOf(AlignmentShift / 8);
}
inline size_t alignmentIn(Word Detail) {
  return size_t{1} << (Detail >> AlignmentShift);
}

} // namespace tmdb

#endif
