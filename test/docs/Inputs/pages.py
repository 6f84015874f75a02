"""Checks the manual's links, anchors, quotations and options."""

import re
import subprocess
import sys
from pathlib import Path

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
LINK = re.compile(r"\]\((?!\w+:)([^)\s]+)\)")
# Code in the README and on these pages is quoted from the file that was last linked.
QUOTING = (
    "api.md",
    "language.md",
    "libraries.md",
    "locks.md",
    "tmunit-language.md",
    "tutorial.md",
)
# Where each command and its options stand.
OPTIONS = {
    "tmdb gdb": ["debugging"],
    "tmdb lldb": ["debugging"],
    "tmdb inspect": ["debugging"],
    "tmdb profile": ["profiling"],
    "tmdb report": ["profiling"],
    "tmdb explore": ["explore"],
    "tmdb record": ["record"],
    "tmdb replay": ["record", "explore"],
    "tmdb interleave": ["interleave"],
    "tmunit run": ["tmunit"],
    "tmunit emit-c": ["tmunit"],
    "tmunit trace": ["tmunit"],
    "tmunit model": ["tmunit"],
}


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def link_faults(root):
    pages = [root / "README.md"]
    for page in pages:
        for link in LINK.findall(prose(page)):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            if not target.exists():
                yield f"{page.name}: no file {link}"
            elif target.suffix == ".md":
                if anchor and anchor not in anchors(target):
                    yield f"{page.name}: no heading {link}"
                if target not in pages:
                    pages.append(target)
    for page in sorted(set(root.glob("docs/**/*.md")) - set(pages)):
        yield f"{page.name}: the README does not lead to it"


def quote_faults(root):
    for page in (root / "README.md", *(root / "docs" / name for name in QUOTING)):
        text = page.read_text()
        for quote in FENCE.finditer(text):
            if quote[1] not in ("console", "sh"):
                source = LINK.findall(text, 0, quote.start())[-1]
                if quote[2] not in (page.parent / source).read_text():
                    yield f"{page.name}: misquotes {source}"


def usage(command):
    return subprocess.check_output([*command.split(), "--help"], text=True)


def option_faults(root):
    for tool in ("tmdb", "tmunit"):
        for word in re.findall(r"^  ([a-z-]+) ", usage(tool), re.M):
            command = f"{tool} {word}"
            names = OPTIONS[command]
            text = "".join((root / f"docs/{n}.md").read_text() for n in names)
            if f"`{command}" not in text:
                yield f"{names[0]}.md: lacks {command}"
            if word in ("gdb", "lldb"):
                continue
            for option in re.findall(r"^  (-[\w-]+)", usage(command), re.M):
                if not re.search(rf"(?<![\w-]){option}(?![\w-])", text):
                    yield f"{names[0]}.md: lacks {option} of {command}"


root = Path(sys.argv[1]).resolve()
faults = [*link_faults(root), *quote_faults(root), *option_faults(root)]
sys.exit("\n".join(faults) or 0)
