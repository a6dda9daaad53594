"""Where tasks run: `pool` hands them to a `local`, `batch` or already running cluster."""
