// Streams give the same results in a block as outside, and a cancel undoes them.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t && %t
// RUN: %tmdb_cxx -O0 -std=c++11 -fsanitize=leak %s -o %t && %{run}
// RUN: %tmdb_cxx -O0 -std=c++20 -fsanitize=leak %libcxx %s -o %t && %{run}
#include "Harness.h"

#include <iomanip>
#include <iostream>
#include <memory>
#include <sstream>

static void write(std::ostream &Out) {
  Out << "text " << 'c' << std::string(40, 's') << -1 << ' ' << 2U << ' ' << -3L
      << ' ' << 4UL << ' ' << -5LL << ' ' << 6ULL << ' ' << 0.5F << ' ' << 1e100
      << ' ' << 2.5L << ' ' << static_cast<void *>(&std::cout) << std::endl;
  Out << std::boolalpha << true << std::noboolalpha << false << std::hex
      << std::showbase << 255 << std::dec << std::noshowbase
      << std::setfill('*') << std::setw(600) << 7 << std::left << std::setw(5)
      << "ab" << std::right << std::fixed << std::setprecision(2) << 3.14159
      << std::defaultfloat << std::setprecision(6) << std::flush;
  Out.put('p').write("written", 5);
}

static std::string read() {
  std::istringstream In("1 -2 3 4 5 -6 7 0.25 1e3 2.5 0x10 ff,word "
                        "abcdefghijklmnopqrstuvwxyz skip;x line one\n\n12z");
  bool Flag;
  int Int, Hex, Last, Bad = 9;
  unsigned short Short;
  unsigned Unsigned;
  unsigned long Long;
  long long Signed;
  unsigned long long Wide;
  float Float;
  double Double;
  long double Precise;
  void *Pointer;
  char Comma;
  std::string Cut, Rest, Alphabet, Line, Empty = "old";
  In >> Flag >> Int >> Short >> Unsigned >> Long >> Signed >> Wide >> Float >>
      Double >> Precise >> Pointer >> std::hex >> Hex >> std::dec >> Comma >>
      std::setw(2) >> Cut >> Rest >> Alphabet;
  const long Ignored = In.ignore(100, ';').gcount();
  std::getline(In.ignore(2), Line);
  std::getline(In, Empty);
  In >> Last >> Bad;

  std::ostringstream Out;
  Out.imbue(std::locale::classic());
  Out << Flag << Int << Short << Unsigned << Long << Signed << Wide << Float
      << Double << Precise << Pointer << Hex << Comma << Cut << '|' << Rest
      << Alphabet << Ignored << Line << Empty << Last << Bad << In.rdstate();
  In.clear();
  Out << static_cast<bool>(In >> Rest) << Rest << In.rdstate();
  Out << static_cast<bool>(std::getline(In, Rest)) << Rest << In.rdstate();

  std::unique_ptr<std::iostream> Both(new std::stringstream);
  *Both << 41 << ' ' << 42;
  *Both >> Int >> Last;
  Out << Int + Last << Both->rdstate();
  Both->clear();
  Both->exceptions(std::ios::failbit);
  try {
    *Both >> Int;
  } catch (const std::exception &) {
    Out << "threw" << Both->rdstate();
  }
  return Out.str();
}

static std::string useLocalStreams() {
  std::ostringstream Out;
  write(Out);
  return Out.str() + read();
}

/// The program's own buffer is cloned too.
struct Counter : std::streambuf {
  int overflow(int Character) override {
    ++Count;
    return Character;
  }
  size_t Count = 0;
};

static std::stringstream Shared;
static Counter Counted;
static std::ostream Counting(&Counted);
static long Next;

static void append(long) {
  for (int I = 0; I != 200; ++I)
    __transaction_atomic {
      Shared << ++Next << '\n';
      std::cout << Next << std::endl;
      if (I % 2)
        __transaction_cancel;
    }
}

static std::string readAndEmpty(FILE *File) {
  std::string Text(1 << 16, 0);
  fflush(stdout);
  Text.resize(pread(fileno(File), &Text[0], Text.size(), 0));
  EXPECT(!ftruncate(fileno(File), 0) && !lseek(fileno(File), 0, SEEK_SET));
  return Text;
}

static void useStandardStreams() {
  write(std::cout);
  printf("between");
  write(std::cerr);
  write(std::clog);
}

int main() {
  const std::string Expected = useLocalStreams();
  std::string Actual;
  __transaction_atomic {
    Actual = useLocalStreams();
    write(Shared);
    write(Counting);
    Shared << std::hex;
    __transaction_cancel;
  }
  EXPECT(Actual.empty() && Shared.str().empty() && !Counted.Count);
  __transaction_atomic {
    Actual = useLocalStreams();
    write(Counting);
  }
  EXPECT(Actual == Expected);
  EXPECT(Counted.Count == Expected.size() - read().size());

  FILE *File = tmpfile();
  const int Error = dup(2);
  dup2(fileno(File), 1);
  dup2(fileno(File), 2);
  useStandardStreams();
  const std::string Direct = readAndEmpty(File);
  __transaction_atomic {
    useStandardStreams();
    __transaction_cancel;
  }
  __transaction_atomic { useStandardStreams(); }
  dup2(Error, 2);
  EXPECT(readAndEmpty(File) == Direct);

  runThreads(3, append);
  EXPECT(readAndEmpty(File) == Shared.str());
  for (long Line = 1; Line <= 300; ++Line)
    __transaction_atomic { EXPECT(Shared >> Next && Next == Line); }
}
