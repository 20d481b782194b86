"""The method of Sperotto, Pieraccini and Mendez (2022)."""
