"""Time and memory at the largest sizes: files, campaigns and refused input."""
