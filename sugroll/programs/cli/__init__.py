"""The command line: parameters, self-documentation, errors and the exit status."""
