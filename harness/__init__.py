"""panelhil's limits, analysis, bench safety, records and reports."""

from pkgutil import extend_path

# Python would hide behind this package another project's own folder of this name, if that has no __init__.py.
__path__ = extend_path(__path__, __name__)
