"""The exceptions and warnings of rbfp."""

import re

_OPENING = 40


class InputError(ValueError):
    """An argument, setting or file cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     rbfp.Taps([[0, 0]], np.nan)
    ... except rbfp.InputError as error:
    ...     print("pressure" in str(error))
    True
    """


class TooLargeError(InputError, MemoryError):
    """The problem does not fit in the memory at hand."""


class TooFewError(InputError):
    """There are too few vectors for a field. In a series, the neighbouring frames may make up for that."""


class NumericalError(ArithmeticError):
    """Valid input led to a system that could not be solved.

    Examples
    --------
    To go on with the other cases of a loop, catch it beside `InputError`. Neither is a kind of the other:

    >>> issubclass(rbfp.NumericalError, rbfp.InputError)
    False
    """


class FactorisationError(NumericalError):
    """A matrix that should be positive definite is not."""


class MissingPackageError(NumericalError):
    """A user's function could not import a package. It may be there next time, so the failure is not kept."""


def raise_if_passing(error: object) -> None:
    """Raise a lack of memory again. It may pass, so it must not be kept as the failure of a frame or a point."""
    if isinstance(error, MemoryError):
        raise error


class TrustWarning(UserWarning):
    """A result was computed, but there is reason to doubt it.

    Examples
    --------
    To stop at such a result instead:

    >>> import warnings
    >>> warnings.simplefilter("error", rbfp.TrustWarning)
    """


# A diagnosis is a warning's text. Those that code must tell apart have a kind, so that their wording is free.


class Diagnosis(str):
    """Among notes, one that is to be shown as a warning."""


class Contradiction(str):
    """The data contradict the model, which puts any error bar in doubt too."""


class OutOfPlane(str):
    """A plane's third velocity component is large."""


class NoFrameInterval(str):
    """Velocities are displacements, and the time between the exposures is not known."""


class ImplausibleScale(str):
    """The lengths or the velocities are not in the unit that they were taken in."""


class Misoriented(str):
    """The vectors would obey continuity with other `columns`: with one `reversed`, or else with two swapped."""

    columns: dict[str, str]
    reversed: str | None


def kind_of(diagnosis: str) -> str:
    """What the texts of one warning have in common: their opening, but for its numbers."""
    return re.sub(r"[-+.e]*\d[-+.e\d]*", "", diagnosis)[:_OPENING]
