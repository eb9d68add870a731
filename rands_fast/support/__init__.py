"""What every layer uses: checks of arguments, printing, saving, progress and the machine's limits."""
