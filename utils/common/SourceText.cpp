// Reads and decodes a user's text file, and points at its faults.

#include "utils/common/SourceText.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/STLExtras.h"
#include "llvm/Support/ConvertUTF.h"
#include "llvm/Support/Unicode.h"

#include <fstream>

using namespace llvm;

namespace tmdb {

static constexpr size_t MaxFileSize = size_t{64} << 20;
static constexpr UTF32 ByteOrderMark = 0xfeff;

char TextError::ID;

void TextError::log(raw_ostream &Out) const { Out << Lines; }

std::error_code TextError::convertToErrorCode() const {
  return inconvertibleErrorCode();
}

bool isBlank(uint32_t Code) {
  return is_contained<UTF32>({' ', '\t', '\v', '\f', 0x1a, 0xa0, 0x202f, 0x205f,
                              0x2060, 0x3000, ByteOrderMark},
                             Code) ||
         (Code >= 0x2000 && Code <= 0x200f);
}

std::pair<uint32_t, StringRef> TextCursor::decode() const {
  const UTF8 *Next = Rest.bytes_begin();
  UTF32 Code = 0;
  if (Rest.empty() || convertUTF8Sequence(&Next, Rest.bytes_end(), &Code,
                                          strictConversion) != conversionOK)
    return {NotUnicode, Rest.take_front()};
  return {Code, Rest.take_front(Next - Rest.bytes_begin())};
}

StringRef TextCursor::take() {
  const StringRef Bytes = decode().second;
  Rest = Rest.drop_front(Bytes.size());
  ++At.Column;
  return Bytes;
}

std::string excerpt(StringRef Line, unsigned Column) {
  constexpr unsigned Reach = 100;
  std::string Shown = Column > Reach + 1 ? "..." : "";
  size_t Indent = Shown.size();
  TextCursor Next = {Line};
  while (!Next.Rest.empty() && Next.At.Column < Column + Reach) {
    const unsigned Here = Next.At.Column;
    const bool IsBlank = isBlank(Next.peek());
    const StringRef Bytes = Next.take();
    if (Here + Reach < Column)
      continue;
    const std::string Piece = IsBlank ? " " : escape(Bytes);
    Shown += Piece;
    if (Here < Column)
      Indent += std::max(sys::unicode::columnWidthUTF8(Piece), 0);
  }
  return Shown + (Next.Rest.empty() ? "\n" : "...\n") +
         std::string(Indent, ' ') + "^";
}

static std::vector<std::string> splitLines(StringRef Text) {
  std::vector<std::string> Lines;
  while (!Text.empty()) {
    const StringRef Line =
        Text.take_until([](char Byte) { return Byte == '\r' || Byte == '\n'; });
    Lines.push_back(Line.str());
    Text = Text.drop_front(Line.size());
    // Converting a file to CRLF twice doubles the CR.
    if (!Text.consume_front("\r\r\n") && !Text.consume_front("\r\n"))
      Text = Text.substr(1);
  }
  return Lines;
}

Expected<std::string> SourceText::readBytes(StringRef Path, StringRef What) {
  // A MemoryBuffer would read a device such as /dev/zero for ever.
  std::ifstream In(Path.str(), std::ios::binary);
  std::string Bytes;
  for (char Block[4096]; In && Bytes.size() <= MaxFileSize;)
    Bytes.append(Block, In.read(Block, sizeof(Block)).gcount());
  if (Bytes.size() > MaxFileSize)
    return createStringError("'" + Path + "' is too large for " + What);
  if (!In.eof())
    return createStringError("cannot read '" + Path + "': " + strerror(errno));
  return Bytes;
}

Expected<SourceText> SourceText::decode(StringRef Name, StringRef Bytes,
                                        StringRef What) {
  const ArrayRef<char> Units(Bytes.data(), Bytes.size());
  std::string Converted;
  if (hasUTF16ByteOrderMark(Units) &&
      convertUTF16ToUTF8String(Units, Converted))
    Bytes = Converted;
  if (Bytes.contains('\0'))
    return createStringError("'" + Name + "' is not " + What +
                             ": it is not text in UTF-8, or in UTF-16 with a "
                             "byte-order mark");
  Bytes.consume_front("\ufeff");
  return SourceText{Name.str(), splitLines(Bytes)};
}

std::string SourceText::message(TextPosition At, StringRef Severity,
                                const Twine &Problem) const {
  std::string Place = Name;
  if (At.Line)
    Place += (":" + Twine(At.Line) + ":" + Twine(At.Column)).str();
  std::string Message =
      escape((Place + ": " + Severity + ": " + Problem).str());
  if (At.Line - 1 < Lines.size())
    Message += "\n" + excerpt(Lines[At.Line - 1], At.Column);
  return Message;
}

} // namespace tmdb
