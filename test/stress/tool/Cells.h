// The memory that the workload contends for: groups of cells of many shapes.
#ifndef TMDB_TEST_STRESS_CELLS_H
#define TMDB_TEST_STRESS_CELLS_H

#include "tmdb/abi/FastPath.h"

#include <iterator>

namespace tmdb::stress {

/// A boxed cell points to its value, and each write allocates a new box.
enum class Shape : uint8_t { Byte, Short, Int, Long, Unaligned, Boxed };

struct CellLayout {
  Shape Form;
  uint8_t Offset;
  /// If not 0, the offset of a second copy. A writer reads one of the two, and
  /// so writes the other blindly.
  uint8_t Twin = 0;
};

inline constexpr CellLayout Layouts[] = {
    {Shape::Long, 32},
    {Shape::Int, 4},
    {Shape::Long, 48, 56},
    {Shape::Short, 2},
    {Shape::Boxed, 64},
    {Shape::Int, 72, 80},
    {Shape::Long, 40},
    {Shape::Unaligned, 20},
    {Shape::Int, 16},
    {Shape::Int, 28},
    {Shape::Byte, 0},
    {Shape::Byte, 1},
    {Shape::Int, 8},
    {Shape::Short, 12},
    {Shape::Short, 14},
    {Shape::Long, 88},
    // The gate, and the data that it guards. The last shares a word with a
    // public cell.
    {Shape::Long, 96},
    {Shape::Long, 112},
    {Shape::Long, 120},
    {Shape::Int, 76}};

/// A word that changes with the gate. While it is odd, the data is private.
inline constexpr unsigned EpochOffset = 104;
inline constexpr unsigned GroupBytes = 128;
inline constexpr unsigned GroupCount = 4;

// Cells are numbered across the groups first, the public ones before the rest.
inline constexpr unsigned CellCount = std::size(Layouts) * GroupCount;
inline constexpr unsigned PublicCells = 16 * GroupCount;
inline constexpr unsigned DataCellsInGroup = 3;

constexpr unsigned gateCell(unsigned Group) { return PublicCells + Group; }
constexpr unsigned dataCell(unsigned Group, unsigned Index) {
  return gateCell(Group) + (Index + 1) * GroupCount;
}
constexpr const CellLayout &layoutOf(unsigned Cell) {
  return Layouts[Cell / GroupCount];
}

inline constexpr size_t OrecPeriod = abi::OrecCount * sizeof(abi::Word);
alignas(GroupBytes) inline char Arena[OrecPeriod + GroupCount * GroupBytes];

/// The last group shares its ownership records with the first.
constexpr char *groupAddress(unsigned Group) {
  return Arena + (Group == GroupCount - 1 ? OrecPeriod : Group * GroupBytes);
}
constexpr char *cellAddress(unsigned Cell, bool Twin = false) {
  return groupAddress(Cell % GroupCount) +
         (Twin ? layoutOf(Cell).Twin : layoutOf(Cell).Offset);
}

} // namespace tmdb::stress

#endif
