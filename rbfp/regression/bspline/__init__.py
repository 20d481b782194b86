"""One fit of velocity and pressure over a window of frames, on nested splines that follow the walls."""
