"""Bayesian Archie's law: from core plugs and well logs to water saturation and P90/P50/P10.

The public names are those of __init__.pyi. Each is imported on first use, so that the command
line starts at once. Whatever else the subpackages hold may change between releases.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
