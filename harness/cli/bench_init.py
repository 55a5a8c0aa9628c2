"""`panelhil bench init`."""

import argparse
import tomllib

from harness.bench.config.file import bench_from
from harness.bench.config.template import Kind, bench_text, usual_kind
from harness.bench.operator import Person
from harness.errors import InputError
from harness.files import write_new

_KINDS = {
    Kind.PANEL_ALONE: "the supply feeds the panel, and there is no board",
    Kind.OWN_REGULATORS: "a mainboard makes VDD and VLED itself; a supply may feed its DC input",
    Kind.SWITCHED_RAILS: "the supply feeds VDD and VLED through a board's load switches",
}


def run(arguments: argparse.Namespace) -> int:
    pairs = [
        (driver, resource) for driver, _, resource in (text.partition("=") for text in arguments.instruments)
    ]
    try:
        kind = arguments.kind or usual_kind(pairs)
        if not arguments.kind and Person().present():
            kind = _ask(kind)
        text = bench_text(pairs, kind)
    except ValueError as error:
        raise InputError(f"bench init: {error}") from None
    bench_from(
        arguments.output, {key: value for key, value in tomllib.loads(text).items() if key != "format"}
    )
    write_new({arguments.output: text})
    print(
        f"Wrote {arguments.output} for {kind}: {_KINDS[kind]}."
        + " --kind chooses another." * (not arguments.kind)
    )
    print("Edit the lines marked CHANGE and CHECK; then run `panelhil bench check --panel PANEL`.")
    return 0


def _ask(usual: Kind) -> Kind:
    print("Which bench is this?")
    answers = {"": usual}
    for n, (kind, meaning) in enumerate(_KINDS.items(), 1):
        print(f"  {n}  {kind}: {meaning}")
        answers |= {str(n): kind, kind: kind}
    while True:
        try:
            answer = input(f"1, 2 or 3 [{usual}]: ").strip().lower()
        except EOFError:
            raise InputError("bench init: no answer came; give --kind") from None
        if answer in answers:
            return answers[answer]
