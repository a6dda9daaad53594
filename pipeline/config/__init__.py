"""Settings: what they may be (`design`, `study`, `cluster`), and how they are read (`load`)."""
