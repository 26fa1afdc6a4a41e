"""Running the methods over a stream of gathers: input, parallel work, outputs and messages."""
