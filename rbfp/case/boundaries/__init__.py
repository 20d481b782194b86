"""From the shapes of a case file to its walls, openings, masks and taps."""
