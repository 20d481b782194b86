"""Step 1 of a study: synthetic measurements of a known flow.

Start at `seeding.draw`, which places the particles, and `noise.corrupt`, which adds the measurement errors. `tracks`
and `camera` imitate particle tracking and PIV. `settings` has the keys.
"""
