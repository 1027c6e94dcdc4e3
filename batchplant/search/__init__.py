"""What every method shares, whatever the plant: the best answer and bound so far, and how time is spent."""
