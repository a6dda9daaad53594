"""The inputs of a study: which ranges they may have, and what each does while the rest are held."""
