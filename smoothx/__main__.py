"""``python -m smoothx`` is the ``smoothx`` command."""

from ._cli.main import main

if __name__ == "__main__":
    main()
