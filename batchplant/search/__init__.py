"""What every method shares, whatever the plant: the scale of whole numbers, and the best answer and bound so far."""
