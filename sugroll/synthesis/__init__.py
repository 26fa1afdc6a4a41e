"""Modelled shots whose answer is known."""
