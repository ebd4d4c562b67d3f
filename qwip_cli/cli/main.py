"""The `qwip` program: its commands in groups, and errors as exit codes."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer import completion
from typer.core import TyperGroup

from qwip_cli import __version__
from qwip_cli.cli import files, stages, studies
from qwip_cli.cli.streams import OutputLost, guarded_streams
from qwip_cli.cli.terminal import say
from qwip_cli.errors import READ_LOG, InputError, QwipError, QwipWarning
from qwip_cli.limits import BLAS_THREADS

# What a shell reports for a program that SIGPIPE ends.
_CLOSED_PIPE = 141
_SHELLS = ("bash", "zsh", "fish", "powershell", "pwsh")
GROUPS: dict[str, list[Callable[..., None]]] = {
    "The five stages": [stages.design, stages.bands, stages.sweep, stages.fit_tau, stages.tblip],
    "Real detectors": [stages.states, stages.spectrum, stages.bandwidth, studies.fit, stages.validate, files.materials],
    "Behind a T_blip": [stages.explain, stages.response, stages.inband, stages.converge],
    "Many devices": [studies.scan, studies.optimize, studies.tolerance],
    "Results": [files.report, files.show, files.plot, files.export, files.compare],
    "Specs": [files.init, files.import_, files.schema],
}


def name_of(command: Callable[..., None]) -> str:
    return command.__name__.strip("_").replace("_", "-")


class _Grouped(TyperGroup):
    """Plain help with the commands under headings; rich help would double the start-up time."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """typer's two options for completion detect the shell. Its name may also follow them."""
        if len(args) == 2 and args[0] in ("--show-completion", "--install-completion"):
            if args[1] not in _SHELLS:
                raise InputError(f"{args[0]} {args[1]}: name one of {', '.join(_SHELLS)}, or none.")
            option = next(each for each in self.params if args[0] in each.opts)
            callback = completion.show_callback if args[0] == "--show-completion" else completion.install_callback
            callback(ctx, option, args[1])
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, commands in GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name_of(each):9}", (each.__doc__ or "").split("\n")[0]) for each in commands])


app = typer.Typer(
    cls=_Grouped,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _commands in GROUPS.values():
    for _command in _commands:
        app.command(name_of(_command))(_command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"qwip {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate and design quantum-well infrared and terahertz photodetectors.

    A stage takes a TOML spec or an earlier stage's HDF5 file, and runs whatever is missing.

    \b
    Example:
      qwip init && qwip tblip ladder.toml
    """


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _run(program: Callable[[], object]) -> None:
    logger, handler = logging.getLogger(READ_LOG), _Saying()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        # Each command prints its warnings itself.
        with warnings.catch_warnings(action="ignore", category=QwipWarning):
            program()
    finally:
        logger.removeHandler(handler)
        sys.stdout.flush()


def _fail(message: str, code: int) -> None:
    for line in message.split("\n"):
        say(f"error: {line}")
    sys.exit(code)


def main() -> None:
    """Run the program. Exit codes: 1 a difference, 2 bad input, 3 no answer, 130 Ctrl-C, 141 a closed pipe."""
    run_guarded(lambda: app(prog_name="qwip"))


def run_guarded(program: Callable[[], object]) -> None:
    """Run a command line, and turn its errors into messages and exit codes."""
    # The matrices are small: more BLAS threads only slow them, and fight with make -j and --jobs.
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")
    # pydantic would otherwise search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    with guarded_streams():
        try:
            _run(program)
        except OutputLost as lost:
            if isinstance(lost.error, BrokenPipeError):
                sys.exit(_CLOSED_PIPE)
            _fail(
                f"standard output cannot be written ({lost.error.strerror}). Free some space, or send it elsewhere.", 2
            )
        except QwipError as error:
            _fail(str(error), error.exit_code)
        except MemoryError:
            _fail("out of memory. Lower grid.bands, grid.kz, grid.kp or grid.plane_waves.", 2)
        except OSError as error:
            _fail(f"{error.filename or 'a file'}: {error.strerror or error}. Check the path and its permissions.", 2)
        finally:
            gc.freeze()
