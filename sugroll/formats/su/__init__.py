"""Seismic Unix streams, and the regions that travel in them."""
