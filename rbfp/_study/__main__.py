"""`python -m rbfp._study MODULE:FUNCTION ARGUMENT...` calls a function with string arguments."""

import sys
from pkgutil import resolve_name

from rbfp._errors import InputError, NumericalError

try:
    resolve_name(sys.argv[1])(*sys.argv[2:])
except (InputError, NumericalError) as error:
    sys.exit(f"rbfp: {error}")
