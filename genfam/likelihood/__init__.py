"""The function that a fit maximises, in unconstrained parameters and with exact derivatives."""
