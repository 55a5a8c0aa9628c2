"""`python -m harness` is the `panelhil` command."""

from harness.cli import main

raise SystemExit(main())
