"""Flows with a known answer. Subclass `Flow` to add one; see docs/flows.md."""

from rbfp._shapes import ball, box, segment
from rbfp.flows._flow import Flow, Truth

__all__ = ["Flow", "Truth", "ball", "box", "segment"]
