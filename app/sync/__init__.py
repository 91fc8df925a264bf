"""`pairgp sync`: from a SQL query or Prometheus into a standing model, and its forecasts into a SQL table."""
