"""The parts that a structure is the sum of."""
