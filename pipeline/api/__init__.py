"""What `import hopperband` offers, beside the model."""
