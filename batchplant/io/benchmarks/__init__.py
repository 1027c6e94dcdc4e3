"""The public benchmarks of the field: their file formats, and their best-known values."""
