"""The results folder: its layout (`results`), the parts of `waves/`, and the file format."""
