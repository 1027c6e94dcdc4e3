"""A plant and an objective as the methods read them: in whole numbers, with the one timing of each kind of plant."""
