"""Wins and successes. They count wins or successes."""
