"""The one door to HiGHS: programs as arrays, Pyomo models, and model files for other solvers."""
