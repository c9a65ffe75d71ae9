"""Log-scale and special functions, quadrature, roots, and estimates of rounding error."""
