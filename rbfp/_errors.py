"""What rbfp raises and warns with."""


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names the cause and the remedy."""


class TooLargeError(InputError, MemoryError):
    """The problem does not fit in the memory at hand."""


class NumericalError(ArithmeticError):
    """Valid input led to a system that could not be solved."""


class FactorisationError(NumericalError):
    """A matrix that should be positive definite is not."""


class TrustWarning(UserWarning):
    """A result was computed, but there is reason to doubt it."""
