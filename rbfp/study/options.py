"""The keys of a study as a whole that a command may give, by themselves or within `set`."""

OPTIONS = ("samples", "optimize", "confirm", "rank_by", "error_map", "target", "question", "note")
