// The writer, escaping, the mutex and safe reads.
#include "lockorder/views/Output.h"
#include "support/Mutex.h"
#include "support/System.h"
#include "tools/common/Writer.h"

#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <thread>

using namespace tmdb;

static std::string written(auto Write) {
  const int File = memfd_create("written", 0);
  {
    Writer Out(File);
    Write(Out);
  }
  std::string Text(lseek(File, 0, SEEK_END), 0);
  pread(File, Text.data(), Text.size(), 0);
  close(File);
  return Text;
}

TEST(Writer, KeepsLongText) {
  const std::string Long(5000, 'x');
  EXPECT_EQ(written([&](Writer &Out) {
              Out.write(Long);
              Out.format("%d%s", 1, Long.c_str());
            }),
            Long + "1" + Long);
}

static std::string inLockView(std::string_view Text, Syntax Language) {
  const views::LockSnapshot Empty;
  std::string Result;
  const auto Append = [&](std::string_view Part) { Result += Part; };
  views::Output(Empty, Append, Language) << views::Escaped{Text};
  return Result;
}

/// Quotes; control characters of one byte and of two; valid characters; and an
/// overlong form, a surrogate and a character that is cut short.
static constexpr std::string_view Awkward =
    "\"\\& \n\x1b\x7f\u009b é€ \xc0\x80 \xed\xa0\x80 \xe2";

TEST(Escaping, IsTheSameInBothOutputsForATerminal) {
  const std::string Expected =
      R"("\& \x0a\x1b\x7f\xc2\x9b é€ \xc0\x80 \xed\xa0\x80 \xe2)";
  EXPECT_EQ(written([](Writer &Out) { Out.writeEscaped(Awkward); }), Expected);
  EXPECT_EQ(inLockView(Awkward, Syntax::Terminal), Expected);
}

TEST(Escaping, IsTheSameInBothOutputsForJson) {
  const std::string Expected = R"(\"\\& \u000a\u001b\u007f\u009b é€ )"
                               R"(\ufffd\ufffd \ufffd\ufffd\ufffd \ufffd)";
  EXPECT_EQ(written([](Writer &Out) { Out.writeJsonString(Awkward); }),
            '"' + Expected + '"');
  EXPECT_EQ(inLockView(Awkward, Syntax::Json), Expected);
}

TEST(Escaping, KeepsAGraphsLabelPlain) {
  EXPECT_EQ(inLockView("\"\\&\n\xff", Syntax::Graphviz),
            R"(\"\\&amp;\\x0a\\xff)");
}

TEST(Writer, RemembersAFailure) {
  Writer Out(-1);
  Out.write(std::string(5000, 'x'));
  EXPECT_EQ(Out.flush(), EBADF);
}

TEST(Mutex, Excludes) {
  Mutex Lock;
  int Count = 0;
  const auto Work = [&] {
    for (int I = 0; I != 1000; ++I) {
      const MutexGuard Guard(Lock);
      const int Seen = Count;
      sched_yield();
      Count = Seen + 1;
    }
  };
  {
    const std::jthread First(Work), Second(Work), Third(Work);
  }
  EXPECT_EQ(Count, 3000);
}

static bool readsOnlyWhatIsReadable() {
  auto *Pages = static_cast<char *>(mapPages(3 * PageSize, "a test"));
  mprotect(Pages + 2 * PageSize, PageSize, PROT_NONE);
  Pages[2 * PageSize - 1] = 'x';
  const auto Start = reinterpret_cast<uintptr_t>(Pages);
  char Copy[2 * PageSize];
  errno = EDOM;
  return kernel::readSafely(Copy, Start, sizeof(Copy)) &&
         std::end(Copy)[-1] == 'x' &&
         !kernel::readSafely(Copy, Start + 1, sizeof(Copy)) &&
         !kernel::readSafely(Copy, 0, 1) && errno == EDOM;
}

TEST(ReadSafely, ReadsOnlyWhatIsReadable) {
  EXPECT_TRUE(readsOnlyWhatIsReadable());
}

static bool forbidReadingProcesses() {
  sock_filter Rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const sock_fprog Filter = {std::size(Rules), Rules};
  return !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
         !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &Filter);
}

TEST(ReadSafely, WorksWithoutItsSystemCall) {
  // The filter binds only this thread.
  std::thread([] {
    if (!forbidReadingProcesses())
      GTEST_SKIP() << "no seccomp";
    EXPECT_TRUE(readsOnlyWhatIsReadable());
  }).join();
}
