"""Readers of measured files, and the digests that name cached work.

Start at `reading.read`. A module of `readers` parses a format, and `interpretation` gives its columns a meaning and
SI units. `auxiliary` reads the outlines, motions and masks that come beside the vectors.
"""
