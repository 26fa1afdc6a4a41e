"""A gather's way through the numerical code: place its traces, find its region, and remove the roll there."""
