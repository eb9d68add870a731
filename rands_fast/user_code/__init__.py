"""Users' own functions: loading and compiling them, and digests that show when they have changed."""
