"""A small vector type for the kernels: the same operation on 16 or 32 numbers at once.

Values are read from a *source* and written to a *target*, row by row:

- ``(array, base)`` is one number a row, at ``array[base + row]``;
- ``(array, base, stride)`` is a full set of lanes a row, from ``array[base + row * stride]`` on;
- ``(mask, source, source)`` is the first source in the lanes where the mask holds, and the second elsewhere.

One number mixes with lanes as in NumPy, so the same kernel serves one sequence or many.
Unsigned 16-bit sums and differences stop at 65,535 and 0 and never wrap.

`compiled` lowers all this to LLVM vectors. `plain` does the same in NumPy, for a variant that is not compiled.
`single` has what it takes to time one sequence in plain Python.
A template imports them from `line.lanes`, which picks among the three.
"""
