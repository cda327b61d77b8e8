import sys

from fermipfd._command.cli import main

if __name__ == "__main__":
    sys.exit(main())
