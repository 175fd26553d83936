"""Other solvers' result files. Of the project, this package may import only `problem`.

Each module of `formats` describes a file in the neutral terms of `contents`. `choice` picks the
field and the time from that description, by one rule, and `assembly` joins the parts to a `Result`.
"""

from .loading import find_result, load
from .reading import Reading
from .result import ControlVolumes, Result

__all__ = ["ControlVolumes", "Reading", "Result", "find_result", "load"]
