"""What both ways of solving share: the program, the proof so far and the LP bound."""
