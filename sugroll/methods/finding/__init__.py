"""Finds where and at what frequencies a gather has ground roll."""
