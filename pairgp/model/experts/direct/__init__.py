"""The whole horizon of a long series at once, from its recent days and its drivers."""
