"""A study's results: their keys, their schema, and the folder that holds them."""
