"""Proposes a reading for what the flags leave open. Its `words` are frozen: a table that they miss needs flags."""
