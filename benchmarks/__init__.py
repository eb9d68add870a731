"""The asv suite. `python -m benchmarks` runs it and rewrites the figures in docs/methods/performance.md."""
