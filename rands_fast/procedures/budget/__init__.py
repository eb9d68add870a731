"""Fixed budget. They spend a budget, and promise no PCS."""
