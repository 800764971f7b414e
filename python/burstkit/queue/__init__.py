"""A FIFO queue at a link or at servers: loss and delay, what meets a target, and buffer error."""

from burstkit.queue._buffer_error import BufferTable, buffer_error, buffer_table
from burstkit.queue._inverse import buffer_for_loss, rate_for_loss, servers_for_delay
from burstkit.queue._result import QueueResult
from burstkit.queue._seeds import QueueEstimate, simulate_model
from burstkit.queue._simulate import simulate
from burstkit.queue._traffic import TrafficModel

__all__ = [
    "BufferTable",
    "QueueEstimate",
    "QueueResult",
    "TrafficModel",
    "buffer_error",
    "buffer_for_loss",
    "buffer_table",
    "rate_for_loss",
    "servers_for_delay",
    "simulate",
    "simulate_model",
]
