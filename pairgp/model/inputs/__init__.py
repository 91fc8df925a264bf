"""What a user gives the model: series, what they are about, and options."""
