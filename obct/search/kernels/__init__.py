"""The search's kernels, imported only to be compiled. docs/native.md has the rules they obey."""
