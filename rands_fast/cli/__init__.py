"""The command line. Its flags are public; its functions are not."""
