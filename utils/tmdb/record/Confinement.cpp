// Takes from a process its means of changing anything outside itself.

#include "utils/tmdb/record/Confinement.h"

#include "utils/common/CommandLine.h"

#include <fcntl.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

using namespace llvm;

namespace tmdb::record {

/// Everything that the first version of Landlock can forbid, except reading and
/// running. The seccomp filter covers what later versions added.
static constexpr uint64_t Changes =
    LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_REMOVE_DIR |
    LANDLOCK_ACCESS_FS_REMOVE_FILE | LANDLOCK_ACCESS_FS_MAKE_CHAR |
    LANDLOCK_ACCESS_FS_MAKE_DIR | LANDLOCK_ACCESS_FS_MAKE_REG |
    LANDLOCK_ACCESS_FS_MAKE_SOCK | LANDLOCK_ACCESS_FS_MAKE_FIFO |
    LANDLOCK_ACCESS_FS_MAKE_BLOCK | LANDLOCK_ACCESS_FS_MAKE_SYM;

static Error refusal(const Twine &Action, StringRef Advice = "") {
  const std::string Why = toString(systemError(Action));
  return createStringError(
      "the replay could change files here, so it does not start: " + Why +
      Advice);
}

static bool allow(int Rules, const std::string &Path, uint64_t Access) {
  const landlock_path_beneath_attr Rule = {
      Access, open(Path.c_str(), O_PATH | O_CLOEXEC)};
  return Rule.parent_fd >= 0 &&
         syscall(SYS_landlock_add_rule, Rules, LANDLOCK_RULE_PATH_BENEATH,
                 &Rule, 0) == 0;
}

static Error forbidChangesToFiles(const std::string &AreaPath,
                                  const std::string &ProfileFolder) {
  landlock_ruleset_attr Handled = {};
  Handled.handled_access_fs = Changes;
  const int Rules =
      syscall(SYS_landlock_create_ruleset, &Handled, sizeof(Handled), 0);
  if (Rules < 0)
    return refusal("use Landlock",
                   "; that needs Linux 5.13 or later with Landlock enabled, "
                   "and a container must allow its system calls");
  if (!allow(Rules, AreaPath, LANDLOCK_ACCESS_FS_WRITE_FILE) ||
      !allow(Rules, "/dev/null", LANDLOCK_ACCESS_FS_WRITE_FILE) ||
      (!ProfileFolder.empty() &&
       !allow(Rules, ProfileFolder,
              LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_MAKE_REG)) ||
      syscall(SYS_landlock_restrict_self, Rules, 0) != 0)
    return refusal("apply Landlock's rules");
  return Error::success();
}

/// Has the exec close the inherited descriptors. Returns a descriptor for the
/// replay area that survives the exec. It is an O_PATH one, which only names
/// the file.
static Expected<int> dropDescriptors(const std::string &AreaPath) {
  if (dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) < 0 ||
      close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC) != 0)
    return refusal("close the inherited descriptors");
  const int Area = open(AreaPath.c_str(), O_PATH | O_CLOEXEC);
  // A high number leaves the program's own descriptors the numbers that they
  // had in the recording.
  const int OutOfTheWay = std::min(200, getdtablesize() - 1);
  const int Kept = Area < 0 ? Area : fcntl(Area, F_DUPFD, OutOfTheWay);
  if (Kept < 0)
    return systemError("pass the events to the program");
  return Kept;
}

static void forbidCoreDumps() {
  // With a limit of 0, Linux still pipes a core to a program that collects
  // them. It takes a limit of 1 to mean that it must not.
  rlimit Core = {};
  getrlimit(RLIMIT_CORE, &Core);
  Core.rlim_cur = std::min<rlim_t>(1, Core.rlim_max);
  setrlimit(RLIMIT_CORE, &Core);
}

Expected<int> confine(const std::string &AreaPath,
                      const std::string &ProfileFolder) {
  Expected<int> Area = dropDescriptors(AreaPath);
  if (!Area)
    return Area;
  forbidCoreDumps();
  // Both Landlock and seccomp need this first.
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
    return refusal("give up new privileges");
  if (Error Failure = forbidChangesToFiles(AreaPath, ProfileFolder))
    return Failure;
  std::vector<sock_filter> Filter = filterOfHarmlessCalls(getpid());
  const sock_fprog Program = {uint16_t(Filter.size()), Filter.data()};
  // Without the flag, some kernels slow the process down against Spectre.
  if (syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
              SECCOMP_FILTER_FLAG_SPEC_ALLOW, &Program) != 0)
    return refusal("install a seccomp filter");
  return Area;
}

} // namespace tmdb::record
