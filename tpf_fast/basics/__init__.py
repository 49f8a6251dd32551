"""What every other folder may use: types, checks, labels, messages, paths and signals."""
