"""What a table of cells means: where it lies, which way round it is, and what its headings and numbers say.

Files and DataFrames both become a `Grid`, so one vocabulary and one set of rules serve them all.
"""
