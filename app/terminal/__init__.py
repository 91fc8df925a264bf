"""`pairgp predict`: a file in and a forecast out, with no server."""
