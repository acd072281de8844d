"""An alert gateway: CAP 1.2 and IPAWS in; signed feeds and SAME audio out.

The names in __all__, listed in __init__.pyi, are the public library; every module is internal.
Each is imported on first use, so a program that only validates never loads the audio libraries.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
