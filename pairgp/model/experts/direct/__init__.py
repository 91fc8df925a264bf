"""The `direct` expert: it forecasts the whole horizon of a long series at once, from its recent days and drivers."""
