"""Ways from the user's values to the model's, and back."""
