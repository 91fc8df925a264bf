"""Units whose attributes are alike have like curves: a diet, a dose, or a place on a map."""
