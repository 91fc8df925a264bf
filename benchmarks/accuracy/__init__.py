"""Error, CRPS and coverage on hold-out cases, beside other libraries and with parts of the model switched off."""
