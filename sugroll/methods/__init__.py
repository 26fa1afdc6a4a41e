"""The numerical methods. They take arrays and gathers, and know nothing of files or command lines."""
