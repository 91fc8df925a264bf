"""Questions to a fitted model. HTTP, the command and the library all call these functions."""
