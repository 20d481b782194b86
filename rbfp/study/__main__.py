"""`python -m rbfp.study MODULE:FUNCTION ARGUMENT...` calls a function with string arguments."""

import faulthandler
import sys
from pkgutil import resolve_name

from rbfp.errors import InputError, NumericalError
from rbfp.io.project import make_importable

faulthandler.enable()
make_importable()
function, *arguments = sys.argv[1:]
try:
    resolve_name(function)(*arguments)
except (InputError, NumericalError) as error:
    sys.exit(f"rbfp: {error}")
