"""Users' own tables, as people really save them.

`reading`, `delimited` and `layout` turn a file into a `sheet`. `headers` says which column is
which quantity, `numbers` reads the values, `parameters` completes a form from them, and `writing`
saves the result.
"""
