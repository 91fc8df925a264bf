"""The `pooled` experts: one model of the next steps, learned from all the series of a group."""
