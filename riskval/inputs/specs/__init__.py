"""A spec's YAML text, to checked models."""
