"""What a release did and offered. A file here is written once, by `python -m tests.released` on that release."""
