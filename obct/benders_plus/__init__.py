"""BendersOCT with three ideas of Keegan, Forbes, Corry and Abolghasemi (arXiv:2511.18791).

It follows that paper and does not reproduce it. It uses only what a user's formulation can.
"""
