"""The ns-3 program that the simulator is checked against, and the scenarios that it has measured."""
