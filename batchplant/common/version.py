"""The version of batchplant."""

__version__ = "0.1.0"
