"""BOPTEST's test cases: what their FMUs carry, and a case on a server as a plant."""
