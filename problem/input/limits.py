"""Sizes beyond which input is refused at once. All lie well above real use."""

LAYERS = 2_000
LAYERS_IN_THREE_DIMENSIONS = 200  # once like neighbours are merged
STEPS_IN_THREE_DIMENSIONS = 5_000  # in time, of the reference
TERMS = 131_072
TIMES = 1_000
MESH_NODES = 2_000_000
MESH_NODES_IN_SPACE = 1_200_000  # with three coordinates
SWEEP_POINTS = 10_000
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 150
DERIVATION_SECONDS = 30  # for the symbolic algebra of a manufactured solution
TABLE_ROWS = 20_000
CASE_FILE_BYTES = 4_000_000
