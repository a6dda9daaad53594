"""`python -m hopperband` is the `hopperband` command."""

from hopperband._loading import load

if __name__ == "__main__":
    load("pipeline.cli").main()
