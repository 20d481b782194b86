"""Recordings: time derivatives, time windows, and their frames on all cores.

Start at `reconstruct.reconstruct_series`, which hands a `recording.Recording` its frames. The plan sends them to
`independent`, `differencing`, `time_windows` or `pool`.
"""
