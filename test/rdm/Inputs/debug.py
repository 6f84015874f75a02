"""Runs one script in gdb and in lldb, and checks what each prints.

The script is the test's `DO:` lines, in words that both debuggers know: `b`,
`run`, `c`, `t N`, `up`, `p` and `tx`. Each is echoed as `(db) COMMAND`. A session
runs the script once for each variant, and FileCheck checks each run alone.

Beside `CHECK:` and `DO:`, lines such as `LAZY:` and `LAZY-DO:` count where their
tag applies: GDB or LLDB; EAGER or LAZY, INVISIBLE or VISIBLE, SAFE or UNSAFE (for
privatization), or two of those, as in EAGER-VISIBLE. With `--part NAME`, the lines
are `NAME:`, `NAME-DO:`, `NAME-LAZY:` and `NAME-LAZY-DO:`.

A comment such as `// @WRITE` makes `[[#WRITE]]` the number of its line.
"""

import argparse
import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile

# Below lit's limit, so that a hang shows the output so far.
TIMEOUT_SECONDS = 150
SEPARATOR = "=== next run ==="
# Another thread of lldb prints these, so they may come among any command's output.
LLDB_NOTICE = re.compile(
    r"(?m)^(\* thread #| +frame #|Process \d+ (launched|resuming|stopped)).*\n"
)
PROGRAMS = {"gdb": "gdb", "lldb": "lldb-22"}
VARIANTS = {
    "default": ["acquire=eager"],
    "main": ["acquire=eager", "acquire=lazy"],
    "emulated": ["acquire=lazy:htm=emulated"],
    "all": ["acquire=eager:reads=sticky"]
    + [
        f"acquire={acquire}:reads={reads}:privatization={privatization}"
        for acquire, reads, privatization in itertools.product(
            ["eager", "lazy"], ["invisible", "visible"], [1, 0]
        )
    ],
}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PROGRAMS, help="use one debugger")
    parser.add_argument("--part", help="the prefix of this part's lines")
    parser.add_argument("--variants", choices=VARIANTS, default="default")
    parser.add_argument("--options", default="", help="more of TMDB_OPTIONS")
    parser.add_argument("--core", help="debug this core file")
    parser.add_argument(
        "--attach",
        action="store_true",
        help="start the program, and attach once it has printed a line",
    )
    parser.add_argument("--show", action="store_true", help="print the output")
    parser.add_argument("test")
    parser.add_argument("program")
    parser.add_argument("arguments", nargs="*")
    return parser.parse_args()


def tags_of(debugger, variant):
    traits = [
        "LAZY" if "=lazy" in variant else "EAGER",
        "VISIBLE" if "=visible" in variant else "INVISIBLE",
        "UNSAFE" if "privatization=0" in variant else "SAFE",
    ]
    pairs = map("-".join, itertools.combinations(traits, 2))
    return [debugger.upper(), *traits, *pairs]


def prefixes(part, tags):
    """Returns the prefixes of checks, and those of commands."""
    stem = part + "-" if part else ""
    checks = [part or "CHECK"] + [stem + tag for tag in tags]
    return checks, [stem + "DO"] + [f"{stem}{tag}-DO" for tag in tags]


def read_script(test, wanted):
    with open(test) as file:
        found = re.findall(r"^\W*([\w-]+): (.*)$", file.read(), re.MULTILINE)
    return [command for prefix, command in found if prefix in wanted]


def line_definitions(test):
    with open(test) as file:
        marks = [re.search(r"// @(\w+)$", line) for line in file]
    return [f"-D#{mark[1]}={line}" for line, mark in enumerate(marks, 1) if mark]


def gdb_session(args, runs, pid):
    commands = ["set confirm off", "set width 0"]
    for options, script in runs:
        commands.append(f"set environment TMDB_OPTIONS={options}")
        commands.append(rf"echo {SEPARATOR}\n")
        for command in script:
            commands += [rf"echo (db) {command}\n", command]
    # The system's debugging information would take most of the time.
    words = ["-q", "-nx", "-batch", "-iex", "set debug-file-directory"]
    for command in commands:
        words += ["-ex", command]
    if pid:
        return words + [args.program, "-p", str(pid)]
    if args.core:
        return words + [args.program, args.core]
    return words + ["--args", args.program, *args.arguments]


def lldb_session(args, runs, pid, script_file):
    for options, script in runs:
        print(f"settings set target.env-vars TMDB_OPTIONS={options}", file=script_file)
        print(f"# {SEPARATOR}", *script, sep="\n", file=script_file)
    script_file.flush()
    words = ["--no-lldbinit", "--no-use-colors", "--batch"]
    for setting in [
        "auto-confirm true",
        "symbols.enable-external-lookup false",
        "target.preload-symbols false",
        "interpreter.stop-command-source-on-error false",
        "stop-line-count-before 0",
        "stop-line-count-after 0",
        "stop-disassembly-display never",
    ]:
        words += ["-O", "settings set " + setting]
    # Unlike --source, this goes on after a command fails.
    words += ["-o", f"command source --stop-on-error false {script_file.name}"]
    if pid:
        return words + ["-p", str(pid)]
    if args.core:
        return words + [args.program, "--core", args.core]
    return words + ["--", args.program, *args.arguments]


def run_session(args, debugger, runs, pid=None):
    """Returns the output of each run."""
    with tempfile.NamedTemporaryFile("w", suffix=".lldb") as script_file:
        if debugger == "gdb":
            words = gdb_session(args, runs, pid)
        else:
            words = lldb_session(args, runs, pid, script_file)
        try:
            output = subprocess.run(
                ["tmdb", debugger, *words],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=TIMEOUT_SECONDS,
            ).stdout
        except subprocess.TimeoutExpired as timeout:
            sys.exit(f"{debugger} hung after:\n{(timeout.output or b'').decode()}")
    text = output.decode(errors="replace").replace("(lldb) ", "(db) ")
    outputs = LLDB_NOTICE.sub("", text).split(SEPARATOR)[1:]
    if len(outputs) != len(runs) or "Traceback" in text:
        sys.exit(f"{debugger} did not get through the script:\n{text}")
    return outputs


def run_attached(args, debugger, run):
    with subprocess.Popen(
        [args.program, *args.arguments],
        env=dict(os.environ, TMDB_OPTIONS=run[0]),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as target:
        try:
            target.stdout.readline()
            # A program that waits for the end of its input can go on once the
            # debugger lets it.
            (output,) = run_session(args, debugger, [run], target.pid)
            rest, _ = target.communicate(timeout=TIMEOUT_SECONDS)
        finally:
            target.kill()
    return f"{output}{rest}exit status {target.returncode}\n"


def check_debugger(args, debugger):
    checks, runs = [], []
    for variant in VARIANTS[args.variants]:
        options = f"{variant}:{args.options}"
        check, do = prefixes(args.part, tags_of(debugger, options))
        checks.append(check)
        script = read_script(args.test, do)
        if args.variants != "default" and not args.attach:
            script.append("tx catch delete")
        runs.append((options, script))
    if args.attach:
        outputs = [run_attached(args, debugger, run) for run in runs]
    else:
        outputs = run_session(args, debugger, runs)

    for check, (options, _), output in zip(checks, runs, outputs):
        if args.show:
            print(f"=== {debugger}, {options}{output}")
        command = ["FileCheck", args.test, "--allow-unused-prefixes"]
        command += line_definitions(args.test)
        command.append("--check-prefixes=" + ",".join(check))
        if subprocess.run(command, input=output, text=True).returncode:
            sys.exit(f"failed in {debugger} with TMDB_OPTIONS={options}")


def main():
    args = parse_arguments()
    debuggers = [args.only] if args.only else PROGRAMS
    debuggers = [name for name in debuggers if shutil.which(PROGRAMS[name])]
    if not debuggers:
        sys.exit("no debugger is installed")
    for debugger in debuggers:
        check_debugger(args, debugger)


main()
