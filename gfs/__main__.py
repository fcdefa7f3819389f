"""``python -m gfs``."""

from gfs.cli import main

if __name__ == "__main__":
    main()
