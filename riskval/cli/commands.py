"""The commands and their options."""

import codecs
import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import riskval
from riskval.errors import InputError, RiskvalError, RunError

# Plain help: Rich would double the time to start, and read brackets as markup.
app = typer.Typer(
    help="Validation reports for insurers' risk models.",
    epilog="Exit codes: 0 done; 1 the run failed or verify found a difference; 2 bad spec or "
    "input; 3 --fail-on tripped.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)


class Renderer(StrEnum):
    auto = "auto"
    quarto = "quarto"
    embedded = "embedded"


class Template(StrEnum):
    change = "change"
    annual = "annual"
    quarto = "quarto"


class Level(StrEnum):
    amber = "amber"
    red = "red"


Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "-p", "--parameter", metavar="KEY=VALUE", help="Override a key: equity.threshold=0.1."
    ),
]
Formats = Annotated[
    str, typer.Option(metavar="FORMATS", help="Some of html, pdf, docx, xlsx and brief.")
]
NoRender = Annotated[bool, typer.Option("--no-render", help="Stop at results.json and report.qmd.")]
RendererOption = Annotated[Renderer, typer.Option(help="auto takes Quarto where it is installed.")]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Notebooks to run at once; by default one a core."),
]
# The options of `change` that become keys of its spec: a placeholder, and the meaning.
_CHANGE_KEYS = {
    "values": ("own_funds|pnl|loss", "What the column holds. It is never guessed."),
    "column": ("NAME", "The column of values, where a file has several."),
    "current": ("AMOUNT", "Own funds today, in the files' unit. Needed with own_funds."),
    "key": ("NAME", "The column that pairs the scenarios. Without it, rows pair by position."),
    "threshold": ("PERCENT", "The limit in your model change policy, such as 5%."),
    "currency": ("UNIT", "The unit of amounts, such as 'EUR million'."),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"riskval {riskval.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Validation reports for insurers' risk models."""


@app.command()
def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder.")] = None,
    to: Formats = "html,pdf",
    no_render: NoRender = False,
    renderer: RendererOption = Renderer.auto,
    jobs: Jobs = None,
) -> None:
    """Write a model-change and an annual report from synthetic data."""
    with _running(to, no_render, renderer, jobs) as options:
        from riskval.cli import console

        runs = riskval.demo(out, **options)
    for done in runs:
        console.show_run(done)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder, new or with your data.")],
    template: Annotated[Template, typer.Option(help="The kind of report.")] = Template.change,
    from_run: Annotated[
        Path | None, typer.Option("--from", metavar="RUN", help="Roll this run forward by a year.")
    ] = None,
) -> None:
    """Write a project that runs as it stands: on synthetic data, or a year on from a run."""
    from riskval import workflow
    from riskval.base.caveats import holding
    from riskval.cli import console

    with holding() as notes:
        spec = workflow.init(folder, template=template.value, from_run=from_run)
    for note in notes:
        console.say(f"Warning: {note}")
    if from_run:
        console.say(
            f"Wrote {spec}, with copies of last year's files. Replace them and its words, "
            "and restate what the end of the spec lists."
        )
        return
    verb = "quarto render" if template == Template.quarto else "riskval run"
    console.say(f"Wrote {spec}, with synthetic data. Next: {verb} {console.argument(spec)}")


def _key(name: str) -> Any:
    return typer.Option(metavar=_CHANGE_KEYS[name][0], help=_CHANGE_KEYS[name][1])


@app.command()
def change(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="The run before the change.")],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="The run after it.")],
    values: Annotated[str | None, _key("values")] = None,
    column: Annotated[str | None, _key("column")] = None,
    current: Annotated[str | None, _key("current")] = None,
    key: Annotated[str | None, _key("key")] = None,
    threshold: Annotated[str | None, _key("threshold")] = None,
    currency: Annotated[str | None, _key("currency")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder.")] = None,
    to: Formats = "html,pdf",
    no_render: NoRender = False,
    renderer: RendererOption = Renderer.auto,
) -> None:
    """Write a model-change report from two files, and leave its spec to edit."""
    files = {"before": before, "after": after}
    given = dict(
        zip(_CHANGE_KEYS, (values, column, current, key, threshold, currency), strict=True)
    )
    others = {"out": str(out or ""), "to": "" if to == "html,pdf" else to}
    with _running(to, no_render, renderer, None) as options:
        from riskval.cli import console, quick

        quick.require(files, given | others, _CHANGE_KEYS)
        spec = quick.write_spec(files, given)
        console.say(f"Wrote {spec}. You can edit it, and then: riskval run {spec}")
        done = riskval.run(spec, out=out, **options)
    console.show_run(done)


@app.command()
def notebook(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="Such as scr_change.")],
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A new file.")] = None,
) -> None:
    """Write a copy of a kind's notebook, for you to edit."""
    from riskval import workflow
    from riskval.cli import console

    path = workflow.copy_notebook(kind, file)
    console.say(f"Wrote {path}. To run it, give an analysis of that kind the key notebook: {path}")


@app.command()
def check(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="A spec, or its folder.")],
    parameter: Overrides = None,
) -> None:
    """Check a spec and show how each of its files is read."""
    from riskval import workflow
    from riskval.cli import console

    with console.progress() as progress:
        progress(spec.name, "reading its files", None)
        plan = workflow.check(spec, parameters=_overrides(parameter))
    console.show_plan(plan)


@app.command()
def run(
    specs: Annotated[
        list[Path], typer.Argument(metavar="SPEC...", help="Specs, or their folders.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run folder; with several specs, their parent."),
    ] = None,
    parameter: Overrides = None,
    to: Formats = "html,pdf",
    no_render: NoRender = False,
    renderer: RendererOption = Renderer.auto,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the reports on this Dask cluster.")
    ] = None,
    fail_on: Annotated[
        Level | None, typer.Option(help="Exit with 3 if any status is this or worse.")
    ] = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Run every notebook anew.")] = False,
) -> None:
    """Run the analyses of each spec and write its report."""
    from riskval.execution.cache_folder import may_be_cached

    early = no_cache or not may_be_cached(specs)
    with _running(to, no_render, renderer, jobs, early=early) as options:
        from riskval.cli import console

        outcomes = riskval.run_many(
            specs,
            out=out,
            parameters=_overrides(parameter),
            scheduler=scheduler,
            cache=not no_cache,
            **options,
        )
    runs = [one for one in outcomes if not isinstance(one, RiskvalError)]
    errors = [one for one in outcomes if isinstance(one, RiskvalError)]
    for done in runs:
        console.show_run(done)
    for error in errors:
        console.complain(str(error))
    if len(outcomes) > 1:
        console.say(f"{len(runs)} of {len(outcomes)} reports were written.")
    if errors:
        raise typer.Exit(min(map(_exit_code, errors)))
    if fail_on and any(done.status in (fail_on.value, "red") for done in runs):
        console.say(f"Stopping as --fail-on {fail_on.value} asks.")
        raise typer.Exit(3)


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="RUN")],
    rerun: Annotated[
        bool,
        typer.Option(
            "--rerun",
            help="Recompute, and compare figures, wording and reports. This runs the code of any "
            "notebook of a user's own that the run names.",
        ),
    ] = False,
    inputs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the spec's folder is now.")
    ] = None,
) -> None:
    """Check a run folder against its manifest."""
    from riskval import workflow
    from riskval.cli import console

    with console.progress() as progress:
        found = workflow.verify(
            folder, rerun=rerun, inputs=inputs, progress=progress, notify=console.say
        )
    console.show_verification(found)
    raise typer.Exit(0 if found.ok else 1)


@app.command()
def diff(
    first: Annotated[Path, typer.Argument(metavar="RUN")],
    second: Annotated[Path, typer.Argument(metavar="RUN")],
) -> None:
    """Show what changed from one run to another."""
    from riskval import workflow
    from riskval.cli import console

    console.show_differences(workflow.diff(first, second))


@app.command()
def publish(
    folders: Annotated[list[Path], typer.Argument(metavar="RUN...")],
    to: Annotated[Path, typer.Option(metavar="DIR", help="The site, new or existing.")],
    archive: Annotated[
        Path | None, typer.Option("--zip", metavar="FILE", help="Also write the site as one zip.")
    ] = None,
) -> None:
    """Verify runs and add their reports to a static site."""
    from riskval import workflow
    from riskval.cli import console

    console.say(f"Published. The index is {workflow.publish(folders, to=to, archive=archive)}")
    if archive:
        console.say(f"The zip is {archive}")


@app.command()
def doctor() -> None:
    """Try the kernel and the renderers on a small report."""
    from riskval.cli import console
    from riskval.workflow.doctor import examine

    failed = False
    for found in examine():
        console.say(f"{found.state:<7} {found.name}: {found.detail}")
        failed |= found.state == "failed"
    raise typer.Exit(int(failed))


@app.command()
def schema() -> None:
    """Print the JSON Schema of a spec, for editors."""
    from riskval.spec.schema import schema_text

    print(schema_text(), end="")


@contextmanager
def _running(
    to: str, no_render: bool, renderer: Renderer, jobs: int | None, *, early: bool = True
) -> Iterator[Any]:
    """The options of a run. If `early`, its first kernel starts now, before the slow imports."""
    from riskval.execution.pool import shared_kernels

    options = {"formats": to, "render": not no_render, "renderer": renderer.value}
    with shared_kernels(early=early):
        from riskval.cli import console

        with console.progress() as progress:
            yield options | {"jobs": jobs, "progress": progress}


def _overrides(pairs: list[str] | None) -> dict[str, Any]:
    from riskval.inputs import parse_yaml_value

    overrides = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"-p takes KEY=VALUE, such as equity.threshold=0.1, not '{pair}'.")
        overrides[key.strip()] = parse_yaml_value(value)
    return overrides


def _exit_code(error: RiskvalError) -> int:
    return 1 if isinstance(error, RunError) else 2


class _Stopped(BaseException):
    """Ctrl-C or a signal to end; Typer would swallow a KeyboardInterrupt."""


def _stop(number: int, _frame: object) -> None:
    # A second Ctrl-C must not cut the cleaning-up short.
    signal.signal(number, signal.SIG_IGN)
    raise _Stopped(number)


_PLAIN = {
    "−": "-",
    "–": "-",
    "≥": ">=",
    "≤": "<=",
    "“": '"',
    "”": '"',
    "’": "'",
    "…": "...",
    "×": "x",
}
_PLAIN |= {"α": "alpha", "β": "beta", "θ": "theta", "\N{NO-BREAK SPACE}": " ", "√": "sqrt "}


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """What to print where the output's code page lacks a character, as cp1252 lacks the minus."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(str.maketrans(_PLAIN))
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def main() -> None:
    """Run the command line. No error ends in a traceback, unless RISKVAL_DEBUG is set."""
    # Imports and rows make many objects but no cycles, and looking for those is slow.
    gc.set_threshold(200_000)
    # As in the kernels. Idle threads of NumPy's would only slow the start of those.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    codecs.register_error("riskval", _nearest)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="riskval")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        # nohup asks for a hang-up to be ignored.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, _stop)
    try:
        run_app()
    finally:
        # The process is ending, so Python need not take its objects apart.
        gc.freeze()


def run_app() -> None:
    """The command in `sys.argv`. It always ends by raising SystemExit."""
    try:
        app(prog_name="riskval")
    except _Stopped as stopped:
        print("Stopped. No unfinished run folder is left.", file=sys.stderr)
        sys.exit(128 + stopped.args[0])
    except Exception as error:
        if os.environ.get("RISKVAL_DEBUG"):
            raise
        from riskval.cli.console import complain

        if isinstance(error, RiskvalError):
            complain(str(error))
            sys.exit(_exit_code(error))
        hint = "" if isinstance(error, OSError) else " Set RISKVAL_DEBUG=1 to see where it arose."
        complain(f"{type(error).__name__}: {error}.{hint}")
        sys.exit(1)
