"""Files, workbooks and data frames as sheets of cells."""
