"""Runs a task over the gathers of a stream: here, on a pool or on a cluster. It knows nothing of the tasks."""
