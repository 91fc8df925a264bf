"""The plan of a fit, and its stages: outputs, pairs and targets. Workers and the library run the same ones."""
