"""The directive `key-table`, which lists the keys of a class from their definitions."""

import json
from collections.abc import Iterator
from dataclasses import MISSING, fields
from pkgutil import resolve_name

from docutils import nodes
from docutils.parsers.rst import directives
from pydantic import BaseModel
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from rbfp.cli.main import make_parser


def flag_descriptions() -> dict[str, str]:
    """A key of the case file that is also a flag has that flag's help."""
    (commands,) = make_parser()._subparsers._group_actions
    helps = {action.dest: action.help for action in commands.choices["pressure"]._actions}
    return {name: f"As the flag: {text}." for name, text in helps.items()}


def keys_of(kind: type) -> Iterator[tuple[str, object, str]]:
    """The name, the default and the description of each. A key without a description stops the build."""
    if issubclass(kind, BaseModel):
        flags = flag_descriptions()
        for name, key in kind.model_fields.items():
            if name in vars(kind)["__annotations__"] or (name in flags and not key.description):
                default = MISSING if key.is_required() else key.get_default(call_default_factory=True)
                yield name, default, key.description or flags[name]
    else:
        for key in fields(kind):
            default = key.default if key.default_factory is MISSING else key.default_factory()
            yield key.name, default, key.metadata["description"]


class KeyTable(SphinxDirective):
    required_arguments = 1
    option_spec = {"prefix": directives.unchanged}  # noqa: RUF012

    def run(self) -> list[nodes.Node]:
        rows = ["| Key | Default | Meaning |", "|---|---|---|"]
        for name, default, description in keys_of(resolve_name(self.arguments[0])):
            shown = "required" if default is MISSING else f"`{json.dumps(default, default=str)}`"
            rows.append(f"| `{self.options.get('prefix', '')}{name}` | {shown} | {description} |")
        return self.parse_text_to_nodes("\n".join(rows))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("key-table", KeyTable)
    return {"parallel_read_safe": True}
