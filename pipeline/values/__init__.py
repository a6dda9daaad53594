"""Numbers as people write them, in tables and settings alike."""
