"""Compiled loops on integer arrays, and the problem in the form that they need. No names, no files."""
