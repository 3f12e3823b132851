"""The elastic structure: its modes, their coefficients, and their part in the dynamics."""
