"""Solve a small model by listing every state."""
