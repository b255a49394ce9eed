"""What every other package builds on: arguments, caveats, statuses, results and words."""
