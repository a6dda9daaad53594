"""Users' own tables, as people really save them.

`reading` and `delimited` give a file's cells; `layout` and `turning` make a `sheet` of them.
`headers` says what each column is, `parameters` reads the values, and `writing` saves a result.
"""
