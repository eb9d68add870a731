"""Large k. They were made for thousands of systems."""
