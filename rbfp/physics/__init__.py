"""What unsteady and turbulent flows add to a problem: frames, ensembles, accelerations and stresses."""
