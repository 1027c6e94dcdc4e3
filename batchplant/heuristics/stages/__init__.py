"""Rules and searches for the plan of any plant."""
