"""The equations of the flow: continuity, momentum and the Poisson equation for the pressure.

Start at `momentum`, which evaluates them. `terms` has their linearised forms, for any basis. `body_forces` and `gas`
add a rotating frame, friction between plates and a varying density.
"""
