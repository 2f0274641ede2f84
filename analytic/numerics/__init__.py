"""Log-space special functions, root finding and adaptive quadrature, all batched over rows."""
