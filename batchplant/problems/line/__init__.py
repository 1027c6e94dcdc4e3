"""A line as a choice of sequence: its problem in the forms that the kernels read, and the search for that sequence."""
