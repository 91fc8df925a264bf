"""Checks on the probabilities that a question names."""

from pairgp.errors import InvalidInput


def check_probability(name: str, chance: float) -> None:
    if not 0 < chance < 1:
        raise InvalidInput(f"{name} is {chance}. Give a probability between 0 and 1, such as 0.95.")


def tail_of(level: float) -> float:
    """Return the chance of falling below the central interval that has the chance `level`."""
    check_probability("level", level)
    return (1 - level) / 2
