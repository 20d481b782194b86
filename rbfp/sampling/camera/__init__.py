"""A virtual PIV camera: particle images of a flow, and their correlation."""
