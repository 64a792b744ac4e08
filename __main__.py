import sys

from .addon.commands import main

if __name__ == "__main__":
    sys.exit(main())
