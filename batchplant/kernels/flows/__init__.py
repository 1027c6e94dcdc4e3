"""The kernels of the path bound. They serve every plant as they are, so each is compiled once."""
