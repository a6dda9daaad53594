"""The language of formulas and units, in which users write their laws, fields and outputs."""
