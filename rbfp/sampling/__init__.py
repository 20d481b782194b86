"""Step 1 of a study: synthetic measurements of a known flow.

Start at `seeding.draw`, which places the particles, and `instrument.Instrument`, which adds the measurement errors.
`noise` and `camera` hold the noise models, and `tracks` imitates particle tracking. `settings` has the keys.
"""
