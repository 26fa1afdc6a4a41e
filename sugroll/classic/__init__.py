"""The published method: whole sectors, a search for the most coherent lines, a fixed number of modes."""
