"""What each program does with the gathers."""
