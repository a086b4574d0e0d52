"""`python -m epistab`."""

from epistab.cli import main

if __name__ == "__main__":
    main()
