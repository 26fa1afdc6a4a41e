"""Signal tools that know nothing of ground roll."""
