"""Under constraints. They need a model or a simulator with several measures."""
