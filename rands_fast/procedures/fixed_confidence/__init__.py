"""Sampling rules that go by the evidence, and the stops that go with them."""
