"""The files of a model's parts: triangles, a proxy's points, valuation paths and curves."""
