"""What several programs do with a stream of gathers: open it, take its regions, and check its sorting."""
