"""`python -m rbfp.study --log=LOG MODULE:FUNCTION ARGUMENT...` calls a function with string arguments.

What it writes to stderr goes to the file LOG too.
"""

import faulthandler
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TextIO

from rbfp.errors import InputError, NumericalError
from rbfp.io.project import make_importable


class _Tee:
    def __init__(self, stream: TextIO, log: TextIO) -> None:
        self._stream, self._log = stream, log

    def write(self, text: str) -> int:
        self._log.write(text)
        self._log.flush()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


option, function, *arguments = sys.argv[1:]
if name := option.removeprefix("--log="):
    log = Path(name).open("w", encoding="utf-8")  # noqa: SIM115  A last traceback must still find it open.
    sys.stderr = _Tee(sys.stderr, log)
    faulthandler.enable(log)
make_importable()
try:
    resolve_name(function)(*arguments)
except (InputError, NumericalError) as error:
    sys.exit(f"rbfp: {error}")
