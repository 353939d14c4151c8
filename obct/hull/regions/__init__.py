"""Solve a large model by dividing its trees into regions, and bounding each."""
