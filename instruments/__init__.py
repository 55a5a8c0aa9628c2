"""panelhil's roles, links and drivers. Nothing here knows of limits or of pytest."""

from pkgutil import extend_path

# Python would hide behind this package another project's own folder of this name, if that has no __init__.py.
__path__ = extend_path(__path__, __name__)
