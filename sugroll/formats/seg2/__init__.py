"""SEG-2 files, the format of engineering seismographs."""
