// Opens a target: reads its announcement, and loads the RDM that it names. The
// target may be a core file from anyone, so it gives only the RDM's name, and
// never the folder.

#include "Agent.h"

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <elf.h>
#include <string>
#include <string_view>
#include <unistd.h>

using namespace tm_db;

static std::string findOwnFolder() {
  Dl_info Info;
  char Path[PATH_MAX];
  if (!dladdr(reinterpret_cast<void *>(&findOwnFolder), &Info) ||
      !realpath(Info.dli_fname, Path))
    return {};
  return {Path, std::strrchr(Path, '/') + 1};
}

// This is found when the library is loaded. The library's path may be relative,
// and the caller may change its working directory later.
static const std::string OwnFolder = findOwnFolder();

static std::vector<std::string> trustedFolders() {
  std::vector<std::string> Folders;
  const char *Path = secure_getenv("TM_DB_RDM_PATH");
  for (std::string_view Rest = Path ? Path : ""; !Rest.empty();) {
    const size_t Length = std::min(Rest.find(':'), Rest.size());
    // An empty entry does not mean the current folder, as it does in PATH.
    if (Length != 0)
      Folders.emplace_back(Rest.substr(0, Length));
    Rest.remove_prefix(std::min(Length + 1, Rest.size()));
  }
  if (!OwnFolder.empty())
    Folders.push_back(OwnFolder + "rdm");
  return Folders;
}

static tm_db_status readRdmName(const tm_db_process &Process,
                                std::string &Name) {
  tm_db_address Address = 0;
  if (!Process.lookup(Process.context, "tm_db_announcement", &Address))
    return fail(TM_DB_NO_STM, "the target has no transactional memory runtime "
                              "with debugging support, or has not loaded it");
  struct tm_db_announcement Announcement = {};
  if (!Process.read(Process.context, Address, &Announcement,
                    sizeof(Announcement)))
    return fail(TM_DB_DAMAGED, "cannot read tm_db_announcement at %#lx",
                Address);
  if (Announcement.version != TM_DB_RDM_VERSION)
    return fail(TM_DB_WRONG_VERSION,
                "the target's debugging interface is of version %u, and "
                "libtm_db's of version %d",
                Announcement.version, TM_DB_RDM_VERSION);

  Name.assign(Announcement.rdm,
              strnlen(Announcement.rdm, sizeof(Announcement.rdm)));
  if (Name.empty() || Name.size() == sizeof(Announcement.rdm) ||
      Name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") !=
          std::string::npos)
    return fail(TM_DB_DAMAGED,
                "the target asks for the debugging module '%s', which is not "
                "a valid name",
                Name.c_str());
  return TM_DB_OK;
}

/// An RDM that was built with an older header has a shorter table, as the size
/// of its symbol tells.
static size_t sizeOfTable(const struct tm_db_rdm *Rdm) {
  Dl_info Info;
  void *Symbol = nullptr;
  if (!dladdr1(Rdm, &Info, &Symbol, RTLD_DL_SYMENT) || !Symbol)
    return 0;
  return static_cast<const Elf64_Sym *>(Symbol)->st_size;
}

static tm_db_status loadFile(tm_db_agent &Agent, const std::string &Path) {
  Agent.Module.reset(dlopen(Path.c_str(), RTLD_NOW | RTLD_LOCAL));
  if (!Agent.Module)
    return fail(TM_DB_NO_RDM, "cannot load a debugging module: %s", dlerror());
  const auto *Rdm = static_cast<const struct tm_db_rdm *>(
      dlsym(Agent.Module.get(), "tm_db_rdm"));
  if (!Rdm)
    return fail(TM_DB_NO_RDM, "%s does not define tm_db_rdm", Path.c_str());
  if (Rdm->version != TM_DB_RDM_VERSION)
    return fail(TM_DB_WRONG_VERSION,
                "%s is of version %u, and libtm_db of version %d", Path.c_str(),
                Rdm->version, TM_DB_RDM_VERSION);
  if (!Rdm->describe || !Rdm->threads || !Rdm->latest)
    return fail(TM_DB_NO_RDM, "%s lacks describe, threads or latest",
                Path.c_str());
  Agent.Rdm = Rdm;
  // Even the first version of the table had all the operations before `locks`.
  Agent.RdmSize = std::max(sizeOfTable(Rdm), offsetof(struct tm_db_rdm, locks));
  return TM_DB_OK;
}

static tm_db_status loadRdm(tm_db_agent &Agent, const std::string &Name) {
  const std::string File = "/" + Name + ".so";
  for (const std::string &Folder : trustedFolders())
    if (const std::string Path = Folder + File; access(Path.c_str(), F_OK) == 0)
      return loadFile(Agent, Path);
  return fail(TM_DB_NO_RDM,
              "the target needs the debugging module %s.so, which is neither "
              "in %srdm nor in TM_DB_RDM_PATH",
              Name.c_str(), OwnFolder.c_str());
}

void ModuleCloser::operator()(void *Handle) const { dlclose(Handle); }

tm_db_status tm_db_open(const tm_db_process *Process, tm_db_agent **Agent) {
  if (Agent)
    *Agent = nullptr;
  if (!Agent || !Process || !Process->lookup || !Process->read)
    return badArgument();
  std::string Name;
  if (tm_db_status Status = readRdmName(*Process, Name))
    return Status;
  auto New = std::make_unique<tm_db_agent>();
  New->Process = *Process;
  if (tm_db_status Status = loadRdm(*New, Name))
    return Status;
  // Lets the RDM check the target's version.
  char Description[256];
  if (tm_db_status Status =
          tm_db_describe(New.get(), Description, sizeof(Description)))
    return Status;
  *Agent = New.release();
  return TM_DB_OK;
}

void tm_db_close(tm_db_agent *Agent) { delete Agent; }

tm_db_status tm_db_describe(tm_db_agent *Agent, char *Text, size_t Size) {
  if (!Agent || !Text || Size == 0)
    return badArgument();
  std::memset(Text, 0, Size);
  const tm_db_status Status =
      call(*Agent, &tm_db_rdm::describe, "the STM's description", Text, Size);
  Text[Size - 1] = '\0';
  return Status;
}
