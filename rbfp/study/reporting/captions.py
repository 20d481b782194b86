"""What each kind of figure shows."""

CAPTIONS = {
    "errors": "Errors against each axis that acts on them. With several seeds, a band shows their range.",
    "search": "Every point that the search tried, against each of its keys.",
    "curves": "Errors against one axis, with a curve for each value of another.",
    "error_map": "The error over two axes.",
    "cost": "The error against the time that the method took. Each mark is a case, with the medians over its seeds.",
    "calibration": "The error that the uncertainty predicts, against the true one.",
    "fields": "The truth, the result and their difference, at one point of the sweep.",
    "vorticity": "The small eddies, and how much of them the result holds.",
    "basis": "Where the basis functions lie, and how wide they are.",
    "divergence": "What the fitted velocity leaves of continuity.",
    "pressure_gradient": "The pressure gradient against the forces.",
    "profiles": "The result and the truth along lines.",
    "spectra": "The scales that the result resolves.",
    "wall": "The result along the wall.",
}
