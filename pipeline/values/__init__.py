"""Values as people write them: their names, their units, their encodings and their slips."""
