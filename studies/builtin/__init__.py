"""Studies that are programs and not sweeps: the seeded `faults`, and the `textbook_limits`.

`registry` names them. This package may import any other of `studies`, except `abadi2019`.
"""
