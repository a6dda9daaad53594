"""The results folder: what each stage writes there (`declarations`), and whether it is fresh."""
