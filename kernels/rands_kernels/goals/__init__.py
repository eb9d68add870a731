"""For each goal, the kernel that judges an answer against the true values."""
