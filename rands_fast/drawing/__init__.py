"""What all figures share; and the figure, table and page of an answer about the user's own systems."""
