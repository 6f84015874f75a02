// Text for a terminal: escaping, numbers and aligned tables.
#ifndef TMDB_RDM_REPORTS_TEXT_H
#define TMDB_RDM_REPORTS_TEXT_H

#include "llvm/Support/raw_ostream.h"

#include <string>
#include <vector>

namespace tmdb {

/// Makes text safe for a terminal, and keeps it on one line. Control characters
/// and bytes that are not valid UTF-8 become `\xNN`.
std::string escape(llvm::StringRef Text);
/// For JSON: bytes that are not UTF-8 become U+FFFD.
std::string validUtf8(llvm::StringRef Bytes);

/// Removes the template arguments from a function's name, since a library's can
/// be very long.
std::string withoutTemplateArguments(llvm::StringRef Name);
/// Whether the file is a header of the system, the C++ library or tmdb.
bool isLibraryHeader(llvm::StringRef File);
std::string hex(uint64_t Value);
/// As in `1 word` or `2 words`.
std::string countOf(uint64_t Count, llvm::StringRef Noun);

/// Cells must be escaped already. A column with only a heading is left out.
class Table {
public:
  using Row = std::vector<std::string>;

  explicit Table(Row Headings) { add(std::move(Headings)); }
  void add(Row Cells) { Rows.push_back(std::move(Cells)); }
  void print(llvm::raw_ostream &Out) const;

private:
  std::vector<Row> Rows;
};

} // namespace tmdb

#endif
