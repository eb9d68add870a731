"""Tests on the numbers. They know no heading, and only --ignore-column exempts a column from them."""
