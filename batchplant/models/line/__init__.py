"""The MILPs that sequence a line: the position model, and the tour model for zero wait."""
