"""What each subcommand does. `cli` only parses arguments, and imports these when it needs them."""
