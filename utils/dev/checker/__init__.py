"""The stages of utils/check, which is also what continuous integration runs.

That script installs the packages, and __main__.py then builds, lints and tests.
sources.py finds the files, lint.py chooses the linters for each, and cache.py skips
the runs of clang-tidy that have passed before. suites.py runs the tests with lit.
Every check yields one Result, and the last line of the output counts them.
"""
