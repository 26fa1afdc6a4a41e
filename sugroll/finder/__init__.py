"""Finds where and at what frequencies a gather has ground roll, with a small network.

`rays` lays a grid of bands and rays over a gather, `measures` and `semblance` fill it, `network` reads it, `detection`
holds the answer, and `cone` sums that up for the lines.
"""
