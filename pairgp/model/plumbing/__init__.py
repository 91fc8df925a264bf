"""Array types, JSON records and control of long work, which every layer of the model uses."""
