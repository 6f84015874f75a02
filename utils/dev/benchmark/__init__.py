"""utils/bench measures tmdb against its peers: GCC, locks and other STMs.

A workload is a small C++ program in workloads/. catalog.py lists the workloads, and
the peers, each of which is a way to compile and run them. programs.py builds every
pair, measure.py runs the programs interleaved, and report.py and summary.py print
the ratios. chart.py draws them.

A study (--study NAME) measures something else, such as the cost of one tool. Each
has a module here and a row in STUDIES, in __main__.py. Their programs are in studies/.

docs/internals/benchmarks.md has the method and the current figures.
"""
