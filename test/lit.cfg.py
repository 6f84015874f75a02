# The configuration that all lit suites share. Run them from the build folder,
# as in `lit build/test/passes`.

import os
import platform
import shlex
import shutil

import lit.formats

TIMEOUT_SECONDS = 180

if not hasattr(config, "tmdb_build_dir"):
    lit_config.fatal("name tests by their build folder: lit build/test/...")

if config.name == "tmdb-unit":
    config.test_format = lit.formats.GoogleTest(".", "Tests")
else:
    config.test_format = lit.formats.ShTest()
    config.suffixes = [".c", ".cpp", ".ll", ".test"]
    config.excludes = ["Inputs"]

# For what older versions cannot do: `REQUIRES: llvm-22` or `%if llvm-22`.
config.available_features.add(f"llvm-{config.llvm_version}")
if config.llvm_version != 22:
    config.name += f"-llvm-{config.llvm_version}"

# lit needs psutil to end a test's processes. Its --timeout option wins.
if lit_config.maxIndividualTestTimeIsSupported[0]:
    lit_config.maxIndividualTestTime = TIMEOUT_SECONDS

bin_dir = os.path.join(config.tmdb_build_dir, "bin")
lib_dir = os.path.join(config.tmdb_build_dir, "lib")
plugin = os.path.join(lib_dir, "tmdb.so")
inputs_dir = os.path.join(config.tmdb_source_dir, "test", "Inputs")
driver_flags = ["-I" + inputs_dir]
# `lit -Dgcc=FOLDER` uses the libstdc++ of the GCC that is installed there.
if gcc := lit_config.params.get("gcc"):
    driver_flags.append("--gcc-install-dir=" + gcc)
    config.environment["LD_LIBRARY_PATH"] = gcc


def exclude_listed(path):
    with open(path) as listed:
        config.excludes += [line.split("#")[0].strip() for line in listed]


if config.name == "tmdb-core":
    lib_dir = config.test_exec_root
    driver_flags += ["-L" + lib_dir, "-Wno-unused-command-line-argument"]
    exclude_listed(os.path.join(inputs_dir, "not-for-the-core.txt"))

# `utils/dev/check-platforms aarch64` runs the tests for that processor, where the
# kernel starts an emulator for its programs.
target = lit_config.params.get("target")
target_flags = [f"--target={target}"] if target else []
processor = target.split("-")[0] if target else platform.machine()
config.available_features.add(processor)
if processor != "x86_64":
    config.excludes += ["record", "schedule"]
if target:
    config.name += "-" + processor
    config.available_features.add("emulated")
    config.test_exec_root = os.path.join(config.tmdb_build_dir, target, "lit")
    lib_dir = os.path.join(lib_dir, target)
    target_flags.append("-DKERNEL_FUTEX=202")  # That of x86-64.
    target_flags += shlex.split(lit_config.params.get("flags", ""))
    driver_flags += target_flags
    config.environment.update(
        (name, value) for name, value in os.environ.items() if name.startswith("QEMU_")
    )

config.runtime_dir = lib_dir
config.environment.pop("TMDB_OPTIONS", None)
if config.name.startswith("tmdb-unit"):
    # A lone thread would otherwise never meet the algorithms.
    config.environment["TMDB_OPTIONS"] = "solo=0"
config.environment["TMDB_BUILD_DIR"] = config.tmdb_build_dir
config.environment["PATH"] = os.pathsep.join(
    [bin_dir, config.llvm_bin_dir, config.environment["PATH"]]
)
if target:
    emulation_dir = os.path.join(config.tmdb_source_dir, "test", "aarch64", "Inputs")
    config.environment["PATH"] = f"{emulation_dir}/bin:{config.environment['PATH']}"
    config.environment["CCC_OVERRIDE_OPTIONS"] = "#+-fno-sanitize=all"
    exclude_listed(os.path.join(emulation_dir, "not-emulated.txt"))

LINTERS = ["clang-format-22", "clang-tidy-22", "flake8", "mypy", "shellcheck"]
if all(map(shutil.which, LINTERS)):
    config.available_features.add("linters")


def substitute(name, *words):
    config.substitutions.append((name + r"\b", shlex.join(words)))


def llvm_tool(name):
    return os.path.join(config.llvm_bin_dir, name)


substitute("%tmdb_cc", os.path.join(bin_dir, "tmdb-clang"), *driver_flags)
substitute("%tmdb_cxx", os.path.join(bin_dir, "tmdb-clang++"), *driver_flags)
substitute("%tmdb_opt", llvm_tool("opt"), "-load-pass-plugin=" + plugin)
substitute("%clang", llvm_tool("clang"), *target_flags)
substitute("%clangxx", llvm_tool("clang++"), *target_flags)
substitute("%plugin", plugin)
substitute("%libdir", lib_dir)
substitute("%utils", os.path.join(config.tmdb_source_dir, "utils"))
substitute("%each_variant", "bash", os.path.join(inputs_dir, "each-variant.sh"))
substitute("%each_mode", "bash", os.path.join(inputs_dir, "each-mode.sh"))
substitute("%exits_with", "bash", os.path.join(inputs_dir, "exits-with.sh"))
