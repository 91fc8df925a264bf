"""Maps from the user's values to the model's standardised ones, and back."""
