"""Other solvers' result files. Of the project, this package may import only `problem`."""

from .loading import find_result, load
from .reading import Reading
from .result import ControlVolumes, Result

__all__ = ["ControlVolumes", "Reading", "Result", "find_result", "load"]
