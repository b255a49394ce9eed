# The example in the kind's notebook.
keys: {}
# The keys that bring it to each status.
cases:
  green: {studies: [case_study]}
