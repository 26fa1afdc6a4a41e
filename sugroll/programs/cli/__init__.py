"""The command line: parameters, self-documentation, and one thin module for each program."""
