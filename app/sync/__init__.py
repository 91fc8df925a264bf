"""`pairgp sync`: loads a SQL query or Prometheus into a standing model, and writes its forecasts to a SQL table."""
