"""A grid of cells, to a table: its header, the rows that are data, and the columns in use."""
