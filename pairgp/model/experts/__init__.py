"""Each way to forecast a target, and how their forecasts are weighed."""
