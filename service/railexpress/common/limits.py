"""The largest input that is accepted. A test keeps docs/reference/model.md in step with these."""

MAX_FILE_BYTES = 512 * 2**20
"""One table, workbook or zipped feed."""
MAX_UNZIPPED_BYTES = 2 * 2**30
"""The content of one workbook or feed."""

MAX_SNAPSHOT_MIB = 32
"""Of a GTFS-Realtime feed, which may be a national one."""

MAX_DAYS = 366
MAX_TRAINS = 100_000
MAX_STOPS = 1_000_000
"""Rows of the timetable."""
MAX_CALLS = 1_000_000
"""Stops of all the runs in the horizon."""
MAX_LOCATIONS = 20_000
"""Stations and places."""
MAX_MODES = 64
MAX_DIMENSIONS = 8
MAX_LOAD_NAMES = 64
"""The names in all shipments' loads together, including those that turn out to be no dimension."""
MAX_PRODUCTS = 1_000
MAX_CANCELLATION_FEES = 16
"""Of one product."""
MAX_TRANSFERS = 7
MAX_ROAD_LINKS = 100_000
MAX_TABLE_ROWS = 2_000_000
"""Distances, pair terms, run changes, closures or trip calls, each."""
MAX_STATION_UPDATES = 10_000
"""The reported closures and crews that a ledger keeps."""
MAX_RATES = 200_000
"""Rows of all rate cards together."""
MAX_BREAKS = 100
"""Rows of one rate card, which each booking on it stores."""
MAX_TRANSFER_RULES = 200_000
MAX_TRANSFER_PAIRS = 20_000_000
"""Over all stations, its calls times its sets of arriving trains that have the same transfer rules."""

MAX_SHIPMENTS = 2_000_000
MAX_PIECES = 4_000_000
"""Of all shipments together."""
MAX_PLAN_ROWS = 8_000_000
MAX_STATE_BYTES = 8 * 2**20
"""A larger solver state is ignored."""

MAX_NAME_CHARS = 256
MIN_YEAR = 1980
MAX_YEAR = 2200
"""Any two times in these years are less than 2**27 minutes apart."""
MAX_STOP_MIN = 30 * 1440
"""The latest stop time, from the start of its service date."""
MAX_DURATION_MIN = 366 * 1440
"""A dwell, a transfer, a road link or a promise."""

MAX_WEIGHT_KG = 1e7
"""One shipment. All of them together weigh at most 2e16 g, which leaves int64 room for eight legs each."""
MAX_LOAD = 1e6
"""One shipment in one further dimension. All of them together are at most 2e18 millionths."""
MAX_CAPACITY_KG = 1e9
"""One resource, and a handling rate per minute."""
MAX_KM = 1e5
MAX_RATE = 1e9
"""Money per kg, or per kg and km."""
MAX_AMOUNT = 1e15
"""A charge, an unserved cost or a change cost."""
MAX_MONEY_DECIMALS = 6
MAX_PENALTY_RATIO = 1e3

MAX_TIME_LIMIT_S = 7 * 86_400
MAX_ITERATIONS = 2**31 - 1
MAX_SEED = 2**63 - 1
MAX_THREADS = 1_024
MAX_POPULATION = 10_000
MAX_ITINERARIES = 10_000
"""In one listing, or as the alternatives of one gene."""
