"""Any program as the simulator: its command line, its processes and its output."""
