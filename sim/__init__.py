"""The packet simulator: a clock, a medium, queues, traffic and counters. It knows no protocol."""
