"""The spread's geometry: where each trace stands from the source."""
