"""The `bayesrel` command, which is also `python -m bayesrel`."""

import sys


def main() -> int:
    try:
        from bayesrel import cli

        return cli.main()
    except KeyboardInterrupt:  # before the command line was ready for it
        return 130


if __name__ == "__main__":
    sys.exit(main())
