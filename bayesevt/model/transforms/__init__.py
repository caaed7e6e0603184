"""Maps between the parameters and unconstrained coordinates."""
