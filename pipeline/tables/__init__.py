"""Users' own tables, as people really save them.

`reading` and `delimited` turn a file into a `sheet`, `headers` says which column is which
parameter, `numbers` reads the values, and `writing` saves the result.
"""
