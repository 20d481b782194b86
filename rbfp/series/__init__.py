"""The one way from frames to fields: a plan chooses the fit, and a recording is solved in order on all cores."""
