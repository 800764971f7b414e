"""`python -m burstkit`."""

from burstkit.cli import main

if __name__ == "__main__":
    main()
