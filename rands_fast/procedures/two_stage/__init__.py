"""Two stage. A first stage estimates the variances that size the second."""
