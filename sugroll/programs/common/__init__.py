"""What several programs do with a stream of gathers: take its regions, check its sorting, and give advice."""
