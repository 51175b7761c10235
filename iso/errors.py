"""Errors that the user's input causes, as opposed to faults in gridnash."""


class InputError(ValueError):
    """Bad input. The message says what to change; the command line prints it and exits with 2."""


class MarketError(InputError):
    """A market that has no solution: it is infeasible without a last resort, or its cost has no lower bound."""
