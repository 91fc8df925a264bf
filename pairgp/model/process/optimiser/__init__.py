"""Bounded L-BFGS, and the penalised objective that it minimises."""
