// Moves a stopped process's memory, by having it make the system calls.

#include "utils/tmdb/record/Relocation.h"

#include "utils/common/CommandLine.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/MemoryBuffer.h"

#include <elf.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>

using namespace llvm;

namespace tmdb::record {

// The new places. Linux's random addresses all lie above the ceiling, and the
// runtime's own regions end below the stack. The parts lie far apart, so their
// sizes do not matter.
static constexpr uint64_t StackTop = 0x4000'0000'0000,
                          ExecutablePlace = 0x4100'0000'0000,
                          BreakPlace = 0x4200'0000'0000,
                          LoaderPlace = 0x4300'0000'0000,
                          VdsoPlace = 0x4400'0000'0000,
                          Ceiling = 0x5000'0000'0000,
                          EndOfAddresses = 0x7fff'ffff'f000;

namespace {
struct Move {
  uint64_t Begin, End, To;
};

/// What Linux says of the process in /proc/PID/stat, numbered as in proc(5).
enum StatusField : uint8_t {
  FirstAfterName = 3,
  CodeBegin = 26,
  CodeEnd,
  DataBegin = 45,
  DataEnd,
  ArgumentsBegin = 48,
  ArgumentsEnd,
  EnvironmentBegin,
  EnvironmentEnd
};

class Relocator {
public:
  explicit Relocator(int Child) : Child(Child) {}

  Error run();

private:
  bool readProcFile(StringRef Name, std::string &Into) const;
  bool readStatus();
  bool planMoves();
  uint64_t moved(uint64_t Address) const;
  bool call(long Number, std::array<uint64_t, 6> Arguments);
  bool moveMappings();
  bool rebuildStack();
  bool tellKernel(uint64_t Auxiliary, uint32_t AuxiliarySize);
  bool reserveAboveCeiling();

  const int Child;
  user_regs_struct AtExec = {};
  /// Where the loader's first instruction now is.
  uint64_t Entry = 0;
  std::array<uint64_t, EnvironmentEnd + 1> Status = {};
  std::vector<Move> Moves;
};
} // namespace

bool Relocator::readProcFile(StringRef Name, std::string &Into) const {
  const auto File =
      MemoryBuffer::getFileAsStream("/proc/" + Twine(Child) + "/" + Name);
  if (File)
    Into = (*File)->getBuffer();
  return bool(File);
}

bool Relocator::readStatus() {
  std::string Text;
  if (!readProcFile("stat", Text))
    return false;
  StringRef Rest = StringRef(Text).rsplit(") ").second;
  for (uint64_t &Field : drop_begin(Status, FirstAfterName)) {
    to_integer(Rest.split(' ').first, Field);
    Rest = Rest.split(' ').second;
  }
  return true;
}

bool Relocator::planMoves() {
  std::string Maps;
  if (!readProcFile("maps", Maps))
    return false;
  // A part is a run of mappings that move together. They have the same name, or
  // no name, as .bss has.
  std::vector<std::pair<StringRef, std::vector<Move>>> Parts;
  for (const StringRef Line : split(StringRef(Maps).trim(), '\n')) {
    Move Mapping = {};
    // Four fields lie between the range and the name.
    auto [Range, Name] = Line.split(' ');
    for (int Field = 0; Field != 4; ++Field)
      Name = Name.split(' ').second.ltrim();
    if (!to_integer(Range.split('-').first, Mapping.Begin, 16) ||
        !to_integer(Range.split('-').second, Mapping.End, 16))
      return false;
    // The vDSO finds its data at a fixed distance, so the two are one part.
    if (Name.starts_with("[vvar"))
      Name = "[vdso]";
    // An executable that is not position-independent stays, as does [vsyscall].
    if (Mapping.Begin < Ceiling || Mapping.Begin >= EndOfAddresses)
      continue;
    if (Parts.empty() ||
        !is_contained({Parts.back().first, {}, {"[heap]"}}, Name))
      Parts.push_back({Name, {}});
    Parts.back().second.push_back(Mapping);
  }
  for (const auto &[Name, Mappings] : Parts) {
    const uint64_t Begin = Mappings.front().Begin, End = Mappings.back().End;
    const uint64_t Place = Name == "[stack]"  ? StackTop - (End - Begin)
                           : Name == "[vdso]" ? VdsoPlace
                           : Entry - Begin < End - Begin ? LoaderPlace
                                                         : ExecutablePlace;
    for (const Move &Each : Mappings)
      Moves.push_back({Each.Begin, Each.End, Each.Begin - Begin + Place});
  }
  return true;
}

/// Translates an old address to its new one. A number that is in no moved range
/// stays as it is. Later entries of Moves override earlier ones.
uint64_t Relocator::moved(uint64_t Address) const {
  for (const Move &Each : reverse(Moves))
    if (Each.Begin <= Address && Address <= Each.End)
      return Address - Each.Begin + Each.To;
  return Address;
}

/// Has the child make a system call, using the `syscall` instruction that `run`
/// has put at Entry. Sets errno.
bool Relocator::call(long Number, std::array<uint64_t, 6> Arguments) {
  user_regs_struct Now = AtExec;
  Now.rip = Entry;
  Now.rax = Number;
  std::tie(Now.rdi, Now.rsi, Now.rdx, Now.r10, Now.r8, Now.r9) =
      std::tuple_cat(Arguments);
  if (ptrace(PTRACE_SETREGS, Child, nullptr, &Now) != 0)
    return false;
  // It stops as it enters the call, and as it leaves.
  for (int Stops = 0, How = 0; Stops != 2; Stops += WSTOPSIG(How) != SIGSTOP)
    if (ptrace(PTRACE_SYSCALL, Child, nullptr, nullptr) != 0 ||
        waitpid(Child, &How, 0) < 0)
      return false;
  if (ptrace(PTRACE_GETREGS, Child, nullptr, &Now) != 0)
    return false;
  errno = -int64_t(Now.rax);
  return int64_t(Now.rax) >= 0;
}

bool Relocator::moveMappings() {
  for (const auto [Begin, End, To] : Moves) {
    const uint64_t Size = End - Begin;
    if (!call(SYS_mremap,
              {Begin, Size, Size, MREMAP_MAYMOVE | MREMAP_FIXED, To}))
      return false;
    if (Entry - Begin < Size)
      Entry += To - Begin;
  }
  return true;
}

static bool copyMemory(decltype(process_vm_readv) How, int Child, void *Here,
                       uint64_t There, size_t Size) {
  const iovec Local = {Here, Size},
              Remote = {reinterpret_cast<void *>(There), Size};
  return How(Child, &Local, 1, &Remote, 1, 0) == ssize_t(Size);
}

/// From the stack pointer up, the stack holds argc, argv, envp and the
/// auxiliary vector; a few bytes that the auxiliary vector points to; a gap of
/// random size; and the strings. This function closes the gap, and updates the
/// pointers.
bool Relocator::rebuildStack() {
  constexpr uint64_t Alignment = 16;
  const uint64_t Bottom = moved(AtExec.rsp);
  const uint64_t Strings = alignDown(moved(Status[ArgumentsBegin]), Alignment);
  std::vector<uint64_t> Words((Strings - Bottom) / sizeof(uint64_t));
  const size_t Size = Strings - Bottom;
  if (!copyMemory(process_vm_readv, Child, Words.data(), Bottom, Size))
    return false;

  // The gap is all zeros, and what precedes it ends with the platform's name.
  const auto LastUsed =
      find_if(reverse(Words), [](uint64_t Word) { return Word != 0; }).base();
  const size_t Gap =
      alignDown((Words.end() - LastUsed) * sizeof(uint64_t), Alignment);
  Moves.push_back({AtExec.rsp, AtExec.rsp + Size - Gap - 1, Bottom + Gap});

  const auto Environment = Words.begin() + 1 + Words.front() + 1;
  const auto Auxiliary = std::find(Environment, Words.end(), 0) + 1;
  auto TableEnd = Auxiliary;
  do
    TableEnd += 2;
  while (TableEnd[-2] != AT_NULL);
  for (uint64_t &Word : make_range(Words.begin(), TableEnd))
    Word = moved(Word);

  const uint64_t NewAuxiliary =
      Bottom + Gap + (Auxiliary - Words.begin()) * sizeof(uint64_t);
  const uint32_t AuxiliarySize = (TableEnd - Auxiliary) * sizeof(uint64_t);
  std::rotate(Words.begin(), Words.end() - Gap / sizeof(uint64_t), Words.end());
  return copyMemory(process_vm_writev, Child, Words.data(), Bottom, Size) &&
         tellKernel(NewAuxiliary, AuxiliarySize);
}

/// Tells the kernel the new layout. That moves the program break, and sets what
/// /proc tells debuggers.
bool Relocator::tellKernel(uint64_t Auxiliary, uint32_t AuxiliarySize) {
  prctl_mm_map Layout = {.start_code = moved(Status[CodeBegin]),
                         .end_code = moved(Status[CodeEnd]),
                         .start_data = moved(Status[DataBegin]),
                         .end_data = moved(Status[DataEnd]),
                         .start_brk = BreakPlace,
                         .brk = BreakPlace,
                         .start_stack = moved(AtExec.rsp),
                         .arg_start = moved(Status[ArgumentsBegin]),
                         .arg_end = moved(Status[ArgumentsEnd]),
                         .env_start = moved(Status[EnvironmentBegin]),
                         .env_end = moved(Status[EnvironmentEnd]),
                         .auxv = reinterpret_cast<__u64 *>(Auxiliary),
                         .auxv_size = AuxiliarySize,
                         .exe_fd = ~0U};
  const uint64_t Scratch = Layout.start_stack - sizeof(Layout);
  return copyMemory(process_vm_writev, Child, &Layout, Scratch,
                    sizeof(Layout)) &&
         call(SYS_prctl, {PR_SET_MM, PR_SET_MM_MAP, Scratch, sizeof(Layout)});
}

bool Relocator::reserveAboveCeiling() {
  constexpr uint64_t Size = EndOfAddresses - Ceiling;
  return call(SYS_mmap,
              {Ceiling, Size, PROT_NONE,
               MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED}) &&
         call(SYS_madvise, {Ceiling, Size, MADV_DONTDUMP});
}

Error Relocator::run() {
  constexpr uint64_t SystemCallInstruction = 0x050f;
  uint64_t FirstCode = 0;
  if (ptrace(PTRACE_GETREGS, Child, nullptr, &AtExec) != 0)
    return systemError("trace the program");
  Entry = AtExec.rip;
  if (!readStatus() || !planMoves() ||
      !copyMemory(process_vm_readv, Child, &FirstCode, Entry,
                  sizeof(FirstCode)) ||
      ptrace(PTRACE_POKETEXT, Child, Entry, SystemCallInstruction) != 0 ||
      !moveMappings() || !rebuildStack() || !reserveAboveCeiling())
    return systemError("move the program to fixed addresses");
  user_regs_struct Start = AtExec;
  Start.rip = Entry;
  Start.rsp = moved(AtExec.rsp);
  if (ptrace(PTRACE_POKETEXT, Child, Entry, FirstCode) != 0 ||
      ptrace(PTRACE_SETREGS, Child, nullptr, &Start) != 0)
    return systemError("trace the program");
  return Error::success();
}

Error relocate(int Child) { return Relocator(Child).run(); }

} // namespace tmdb::record
