"""Plants that are not lines: parallel units, skipped stages, an order for each unit, downtime, and replanning.

Methods offer a `Plan` to a `StagedSearch`, and one function gives any plan its earliest times.
"""
