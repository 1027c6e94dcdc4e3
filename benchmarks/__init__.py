"""The scripts behind every published figure. Run one as a module, from the root of the checkout:

    python -m benchmarks.sequencing.quality --help

What several scripts share is in ``benchmarks.suites``.
"""
