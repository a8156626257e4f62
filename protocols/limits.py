"""What one request or one client may ask for. `docs/limits.md` lists them all."""

DEFAULT_PORT = 5623
DEFAULT_HTTP_PORT = 5624
PROTOCOL_VERSION = 1

MAX_TIME_NS = 2**53 - 1
MAX_MESSAGE_BYTES = 1 << 20
MAX_BATCH = 1000
MAX_STEPS = 50_000
MAX_PIN_CHANGES = 100_000
"""In one sequence, counting a step once for each pin on its line."""
MAX_MESSAGES = 42
"""In one transfer. This and the next are the limits of Linux's i2c-dev."""
MAX_DATA_BYTES = 8192
MAX_TRANSFER_BYTES = 32_768
MAX_LEAD_NS = 60 * 10**9
"""How far requests may carry a realtime board ahead of the wall clock."""

MAX_BOARDS = 10_000
MAX_BOARDS_HELD = 2000
"""By one connection, and also kept by all of them together."""
MAX_SUBSCRIPTIONS = 256
MAX_CONNECTIONS = 2000
MAX_CHART_POINTS = 20_000
HISTORY_BUDGET_MIB = 1024
"""Of all the boards on a server, unless it is given another."""
