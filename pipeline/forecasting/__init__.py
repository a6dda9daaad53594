"""From a band, or a fit's draws of one, to what it will do on the field ahead.

`crossing` marches the bands, and `outlook` does that for a fit, from where each band was measured.
`drivers` says what would narrow the result, and `words` and `figure` show it.
"""
