"""The method `hull`: optimal trees under side constraints. docs/hull.md explains it and its words.

`method` is the way in, and `proving` chooses between `listing` and `regions`. Both build on
`shared`, and `regions` uses `listing` for the few states that it cannot rule out.
"""
