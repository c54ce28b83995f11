"""The ns-3 program that the simulator is checked against, and 48 scenarios that it has measured."""
