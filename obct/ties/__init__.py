"""How differently a problem's optimal trees can score on its test rows."""
