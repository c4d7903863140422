"""`python -m railexpress`."""

from railexpress.cli import main

if __name__ == "__main__":
    main()
