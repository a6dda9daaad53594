"""Running the stages in order, from the command or under DVC."""
