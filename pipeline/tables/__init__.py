"""Users' own tables, as people really save them.

`reading` finds the header and cells, `headers` says which column is which parameter,
`numbers` reads the values, and `writing` saves the result.
"""
