"""Reading and writing. Nothing here knows of the KL transform."""
