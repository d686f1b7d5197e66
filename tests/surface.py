"""Everything that a user's program may rely on, a line each. `python tests/surface.py` pins it anew."""

import dataclasses
import inspect
import json

import typer.main

import riskpipe as rp
from manual import nested_settings
from riskpipe.books.claims import schemas as claims
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.market import schemas as market
from riskpipe.books.market.settings import MarketBook
from riskpipe.cli import app
from riskpipe.fitting.claims.severity import SEVERITY_FAMILIES
from riskpipe.fitting.result import Fit
from riskpipe.fitting.returns.fit import RETURN_FAMILIES
from riskpipe.settings.project import Project
from riskpipe.snapshot import NOTES, SUMMARY
from support import ROOT

PINNED = ROOT / "tests" / "product" / "surface.txt"


def surface():
    return {*_python(), *_commands(), *_settings(), *_tables()}


def pinned():
    return set(PINNED.read_text().splitlines())


def _python():
    for module in (rp, rp.distributions, rp.measures, rp.reinsurance):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(item) or (inspect.isclass(item) and issubclass(item, Exception)):
                yield f"python {path}"
            else:
                yield f"python {path}({_parameters(item)})"
    kinds = (rp.distributions.Distribution, rp.reinsurance.Treaty, rp.reinsurance.AnnualLosses, Fit)
    for kind in kinds:
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        yield from (f"python {kind.__name__}.{name}" for name in {*dir(kind), *fields} if name[0] != "_")
    yield from (f"family {name}" for name in (*RETURN_FAMILIES, *SEVERITY_FAMILIES))


def _parameters(item):
    signature = inspect.signature(item)
    plain = [
        parameter.replace(
            annotation=parameter.empty,
            default=...
            if callable(parameter.default) and parameter.default is not parameter.empty
            else parameter.default,
        )
        for parameter in signature.parameters.values()
    ]
    return str(inspect.Signature(plain))[1:-1]


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        flags = (
            flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)
        )
        yield from (f"command {name} {flag}" for flag in flags)


def _settings():
    for top, model in (("", Project), ("market.", MarketBook), ("claims.", ClaimsBook)):
        for place, inner in [("", model), *nested_settings(model)]:
            for name, field in inner.model_fields.items():
                default = (
                    "" if field.is_required() or field.default_factory else f" = {json.dumps(field.default)}"
                )
                yield f"setting {top}{place + '.' if place else ''}{name}{default}"


def _tables():
    groups = {"": {"summary": SUMMARY, "notes": NOTES}, "market.": market.TABLES, "claims.": claims.TABLES}
    groups |= {"market.input.": market.INPUTS, "claims.input.": claims.INPUTS}
    for prefix, tables in groups.items():
        for name, schema in tables.items():
            yield f"table {prefix}{name}: " + " ".join(schema.columns)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(surface())))
