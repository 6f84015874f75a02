"""Works out the figures in utils/bench's JSON again, from its single runs."""

import json
import math
import sys

with open(sys.argv[1]) as file:
    document = json.load(file)
assert len(document["series"]) == int(sys.argv[2])

medians = {}
for series in document["series"]:
    times = sorted(series["times_ns"])
    assert len(times) + len(series["failures"]) == document["plan"]["repetitions"]
    assert series["median_ns"] == (times[len(times) // 2] if times else None)
    medians[series["threads"], series["peer"], series["workload"]] = series["median_ns"]

assert document["comparisons"]
for comparison in document["comparisons"]:
    ratios = []
    for workload, speedup in comparison["speedups"].items():
        peer = medians[comparison["threads"], comparison["peer"], workload]
        baseline = medians[comparison["threads"], comparison["baseline"], workload]
        assert speedup == (baseline / peer if peer and baseline else None)
        ratios.append(speedup)
    if None in ratios:
        assert comparison["geometric_mean"] is None
    else:
        mean = math.prod(ratios) ** (1 / len(ratios))
        assert math.isclose(comparison["geometric_mean"], mean)

others = [p["name"] for p in document["plan"]["peers"] if p["compiler"] == "gcc"]
for line in document["summary"]:
    words = line["title"].replace(",", "").split()
    threads, peer = int(words[-2]), words[0]
    names = others if "best" in words else [words[2]]
    ratios = [
        min(filter(None, (medians[threads, name, workload] for name in names)))
        / medians[threads, peer, workload]
        for workload in line["workloads"]
    ]
    assert math.isclose(line["geometric_mean"], math.prod(ratios) ** (1 / len(ratios)))
