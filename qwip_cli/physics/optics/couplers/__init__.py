"""Maxwell's equations for a stack of wells in its facet, grating or antenna. Fields go as e^(-iωt)."""
