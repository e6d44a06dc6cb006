"""``python -m brianreach``."""

from brianreach.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
