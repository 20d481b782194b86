"""From measured files and a case description to files of results."""
