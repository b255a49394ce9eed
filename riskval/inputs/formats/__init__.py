"""Each file format, to a grid of cells that are not yet interpreted."""
