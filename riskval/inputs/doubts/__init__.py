"""Doubts: evidence in a file that the spec may misdescribe it. `docs/doubts.md` lists them.

A check is a function that yields caveats and changes nothing. A doubt leaves the figures as they
are, but no analysis is green until its spec confirms it. What is certainly wrong is refused
instead. Thresholds lie far from sound data, since false alarms would teach people to confirm
everything.
"""
