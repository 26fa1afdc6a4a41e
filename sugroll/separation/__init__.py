"""The default method: small sectors, modes chosen from the data, and protection of the reflections."""
