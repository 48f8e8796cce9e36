"""`python -m shaderbuild`."""

from shaderbuild.cli import main

if __name__ == "__main__":
    main()
