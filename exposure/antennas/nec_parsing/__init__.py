"""Turns the lines of a deck, as NEC-2, 4nec2 and xnec2c have them, into plain cards for the solver."""
