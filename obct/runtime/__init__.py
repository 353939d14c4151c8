"""Atomic writes, cache folders, compiled code and the supervised child process."""
