"""Designs in contexts. With m contexts, design i in context j is the system i m + j, which is called a cell."""
