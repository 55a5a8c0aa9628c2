"""`python -m panelhil` is the `panelhil` command."""

from panelhil.loading import check_packages

try:
    check_packages()
except ImportError as error:
    raise SystemExit(f"panelhil: {error}") from None

from harness.cli import main

raise SystemExit(main())
