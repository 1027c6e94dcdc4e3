"""Results and schedules in files."""
