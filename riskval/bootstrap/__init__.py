"""Resampling schemes and intervals, behind `estimate`, `change_test` and the premiums."""
