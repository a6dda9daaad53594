"""Users' own tables, as people really save them.

`reading` and `delimited` give a file's cells; `layout` and `turning` make a `sheet` of them.
`headers` says what each column is, and `account` says so to the user. `parameters` and
`measurements` read the values, and `writing` saves a result.
"""
