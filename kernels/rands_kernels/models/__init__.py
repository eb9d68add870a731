"""Models: each `fill(block, state)` writes the tiles that the block names."""
