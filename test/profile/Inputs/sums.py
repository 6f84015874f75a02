"""Usage: sums.py PROFILE. Checks what must add up in the report of any whole run."""

import json
import subprocess
import sys

CONFLICTS = ["reads_invalid", "writes_invalid", "timeout", "by_other"]
TIMES = ["useful_ns", "wasted_ns", "waiting_ns", "serial_ns"]

report = json.loads(subprocess.check_output(["tmdb", "report", "--json", sys.argv[1]]))
blocks, threads = report["blocks"], report["threads"]
intervals = [interval for thread in threads for interval in thread["intervals"]]
# Each time in the file is rounded down to a nanosecond.
rounding = 256 * len(threads) + len(blocks) * len(threads)


def expect(what: str, found: float, wanted: float, slack: float = 0) -> None:
    assert abs(found - wanted) <= slack, f"{what}: {found} is not {wanted}"


for column, name in enumerate(TIMES):
    in_timeline = sum(interval[column] for interval in intervals)
    expect(name, in_timeline, sum(block[name] for block in blocks), rounding)
for column, name in enumerate(["commits", "aborts"], len(TIMES)):
    in_timeline = sum(interval[column] for interval in intervals)
    expect(name, in_timeline, sum(sum(block[name].values()) for block in blocks))

for thread in threads:
    spent = sum(sum(interval[:3]) for interval in thread["intervals"])
    assert spent <= report["duration_ns"], (thread["label"], spent)

for index, block in enumerate(blocks):
    waits = [wait["ns"] for wait in block["waits"] if wait["kind"] != "retry"]
    expect("waits", sum(waits), block["waiting_ns"])
    assert bool(block["wasted_ns"]) <= any(block["aborts"].values()), block
    assert block["serial_ns"] <= block["useful_ns"], block
    lost = [each for each in report["conflicts"] if each["victim"]["block"] == index]
    aborts = sum(block["aborts"][cause] for cause in CONFLICTS)
    expect("conflicts", sum(each["count"] for each in lost), aborts)

explained = sum(finding["cost_ns"] for finding in report["findings"])
lost = sum(block["wasted_ns"] + block["waiting_ns"] for block in blocks)
assert explained <= lost + rounding, (explained, lost)
