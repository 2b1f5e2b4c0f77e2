"""``python -m qnhe``."""

from qnhe.cli import main

if __name__ == "__main__":
    main()
