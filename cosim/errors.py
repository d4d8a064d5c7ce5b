"""The product's exceptions. A message names the thing, the cause and the way out."""


class CosimError(Exception):
    """Base of every error that cosim raises on purpose."""


class InputError(CosimError, ValueError):
    """The user's input is wrong. The command line exits with status 2."""


class RunError(CosimError):
    """A run failed although its input was accepted. The command line exits with status 1."""


class InfeasibleError(RunError):
    """No trajectory meets the hard limits. The message names the limit and the time."""
