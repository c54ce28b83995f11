"""What both the models and the simulator know of traffic."""

from typing import Literal

TrafficKind = Literal["saturated", "cbr", "poisson", "on_off", "round_robin", "tcp"]

TCP_HEADER_BYTES = 40
"""TCP's and IP's together, without options."""
TCP_WINDOW_BYTES = 65_535
"""The receiver's window, without scaling."""
