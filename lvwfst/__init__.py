"""Large-vocabulary speech search over static weighted finite-state graphs.

What `__all__` lists is the public API, with `lvwfst.compat.pyctcdecode` and the objects that those return. Every other
module is internal.
"""

import lazy_loader

__version__ = "0.1.0"
# __init__.pyi lists the names. Each is imported on first use, so that a command pays only for what it runs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
