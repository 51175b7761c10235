"""Limits on input. Each is far above real use, and is checked before the work that it bounds."""

FILE_BYTES = 100 * 2**20  # also the unpacked size of an xlsx or .mat file
CASE_BYTES = 32 * 2**20
CASE_ARITHMETIC = 10**8  # cells that the statements of a .m file may work on
YAML_BYTES = 16 * 2**20
YAML_VALUES = 1_000_000  # counted with every alias expanded
NESTING = 32
EXTENDS = 16
TABLE_BYTES = 256 * 2**20
TABLE_CELLS = 30_000_000
TABLE_ROWS = 3_000_000
SERIES_FILES = 1_000  # of one kind
ROWS = {
    "buses": 100_000,
    "lines": 200_000,
    "generators": 50_000,
    "producers": 1_000,
    "events": 1_000,
    "demands": 50_000,
    "links": 1_000,
    "borders": 1_000,
    "storage": 10_000,
    "firms": 50_000,
    "reserves": 1_000,
    "contracts": 50_000,
}
HEDGED = 2.0
PIVOTAL_SETS = 10_000  # of players, each of which takes a clearing
STEPS = 10_000
CURVE_POINTS = 1_000
SAMPLES = 2**20
SPLIT = 10_000
DAY = 10**9
NAME_LENGTH = 200
MAGNITUDE = 1e12
WIDEST_LINK = 1e6  # MW, which stand in for no limit
FAULTS = 1_000
