"""`python -m escalera` runs the same command line as `escalera`."""

from escalera.adapters.cli import main

if __name__ == "__main__":
    main()
