"""The `hopperband` command: `commands` has the arguments, and the other modules print."""
