"""One fit of velocity and pressure over a window of frames, on hierarchical B-splines that follow the walls."""
