"""The `hopperband` command. Each subcommand imports its work late, so that --help is instant."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from pipeline.cli import terminal
from pipeline.cluster.process import collect_seldom, import_seaborn_alone
from pipeline.errors import RunError, explained
from pipeline.store.declarations import STAGES

if TYPE_CHECKING:
    from pipeline.config.study import Settings


class UserPath(click.Path):
    """A path in which `~` is the home folder. A shell leaves `--out=~/study` as it is."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Expand the path, and then check it."""
        return super().convert(os.path.expanduser(value), param, ctx)  # noqa: PTH111


F = TypeVar("F", bound=Callable[..., Any])
FILE = UserPath(dir_okay=False, path_type=Path)
RESULTS = Path("results")
#: The shell's code for a process that Ctrl-C ended.
INTERRUPTED = 130

config_option = click.option(
    "--config",
    type=FILE,
    help="Settings that differ from the defaults. [default: config/study.yaml, if it exists]",
)
cluster_option = click.option(
    "--cluster",
    type=FILE,
    envvar="HOPPERBAND_CLUSTER",
    show_envvar=True,
    help="Where to run. [default: config/cluster.yaml, if it exists]",
)
table_argument = click.argument("table", type=UserPath(exists=True, dir_okay=False, path_type=Path))
encoding_option = click.option(
    "--encoding", help="The table's code page, such as cp1250, if it isn't Unicode."
)
fill_option = click.option(
    "--fill", is_flag=True, help="Take missing parameters from the paper's example."
)
set_option = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change one setting."
)
out_option = click.option(
    "--out",
    type=UserPath(file_okay=False, path_type=Path),
    default=RESULTS,
    show_default=True,
    help="The results folder.",
)


def _parameter_option(words: str) -> Callable[[F], F]:
    return click.option("--set", "assignments", multiple=True, metavar="NAME=VALUE", help=words)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hopperband")
def hopperband() -> None:
    """Sobol sensitivity analysis of the locust hopper-band model of Bernoff et al. (2020)."""


@hopperband.command(epilog=f"Stages, in the order in which they run: {', '.join(STAGES)}.")
@click.argument("stages", nargs=-1, type=click.Choice(list(STAGES)), metavar="[STAGE]...")
@config_option
@cluster_option
@set_option
@out_option
@click.option("--overwrite", is_flag=True, help="Replace a study that has other settings.")
def run(
    stages: tuple[str, ...],
    config: Path | None,
    cluster: Path | None,
    assignments: tuple[str, ...],
    out: Path,
    overwrite: bool,
) -> None:
    """Run stages of the study; all of them by default."""
    from pipeline.config.load import read_layers
    from pipeline.workflow.running import run

    if stages[:1] == ("figures",):
        import_seaborn_alone()
    run(stages, read_layers(config, cluster, assignments), out, overwrite=overwrite)


@hopperband.command(hidden=True)
@cluster_option
def plan(cluster: Path | None) -> None:
    """Check config/study.yaml, and write each stage's plan. This is DVC's first stage."""
    from pipeline.workflow.plans import write_plans

    write_plans(RESULTS, cluster)


@hopperband.command()
@_parameter_option("Change one parameter, of either form, or a setting such as model.intake.")
@click.option("--plot", type=FILE, help="Draw the profile into this PNG, PDF or SVG file.")
@config_option
def wave(assignments: tuple[str, ...], plot: Path | None, config: Path | None) -> None:
    """Solve one wave; the paper's example by default."""
    from pipeline.cli.one_wave import wave
    from pipeline.cli.settings import say_what_is_fixed

    with _settings("wave", config, assignments) as (settings, others):
        say_what_is_fixed(settings, [x.partition("=")[0].strip() for x in others])
        wave(others, plot, settings.model)


@hopperband.command()
@table_argument
@click.option("--out", type=FILE, help="A CSV, TSV, xlsx or Parquet file. [default: CSV on stdout]")
@encoding_option
@fill_option
@config_option
@_parameter_option("Give a parameter for every row, or change a setting such as biology.ranges.W.")
def solve(
    table: Path,
    out: Path | None,
    encoding: str | None,
    fill: bool,
    config: Path | None,
    assignments: tuple[str, ...],
) -> None:
    """Solve each row of a CSV, TSV, xlsx or Parquet table."""
    from pipeline.cli.table_of_waves import solve
    from pipeline.config.load import read_parameters

    with _settings("solve", config, assignments, table) as (settings, others):
        solve(
            table,
            out,
            encoding,
            settings.biology,
            formulas=settings.formulas,
            fill=fill,
            given=read_parameters(others),
            model=settings.model,
        )


@hopperband.command()
@click.argument("table", type=UserPath(exists=True, path_type=Path), required=False)
@click.option("--field", help='Each stretch\'s length and food, as in "30:R_plus, 50:0, 100:200".')
@click.option("--spread", help="Let the band enter as a hump of this spread. [default: 3 m]")
@click.option(
    "--entering",
    type=click.Choice(["hump", "wave"]),
    help="The band's shape as it enters. [default: a hump; for a fit, as it was measured]",
)
@click.option("--plot", type=FILE, help="Draw the crossing into this PNG, PDF or SVG file.")
@click.option("--out", type=FILE, help="A CSV, TSV, xlsx or Parquet file for the rows.")
@click.option(
    "--save",
    type=UserPath(file_okay=False, path_type=Path),
    help="A folder for the words, tables and figure of a fit's forecast.",
)
@click.option("--band", help="Which band of a fit to march. [default: all]")
@click.option(
    "--draws", type=click.IntRange(20), default=400, show_default=True, help="For each fitted band."
)
@encoding_option
@fill_option
@config_option
@_parameter_option(
    'Give a parameter a number, or a formula of itself as in "N=0.4*N". Or change a setting such '
    "as model.stop."
)
def march(
    table: Path | None,
    field: str | None,
    spread: str | None,
    entering: str | None,
    config: Path | None,
    assignments: tuple[str, ...],
    **options: Any,
) -> None:
    """Forecast a band that crosses a field.

    TABLE is a table of parameters, as for `solve`, or the folder of a fit. Without it, the band is
    the paper's example.
    """
    from pipeline.cli.marching import Options, march
    from pipeline.cli.settings import layers_for, without_stations
    from pipeline.config.load import Layer, is_setting

    layers = layers_for("march", config, assignments)
    layers = without_stations(layers)
    if spread is not None or entering == "wave":  # either replaces the entry of the settings
        layers.append(Layer("--entering", {"model": {"spread": None, "entering": None}}))
    for key, value in (("field", field), ("spread", spread), ("entering", entering)):
        layers += [Layer(f"--{key}", {"model": {key: value}})] * (value is not None)
    march(table, layers, [x for x in assignments if not is_setting(x)], Options(**options))


@hopperband.command()
@table_argument
@click.option(
    "--out",
    type=UserPath(file_okay=False, path_type=Path),
    default="fit",
    show_default=True,
    help="The folder for the tables and the page.",
)
@encoding_option
@config_option
@cluster_option
@set_option
def fit(
    table: Path,
    out: Path,
    encoding: str | None,
    config: Path | None,
    cluster: Path | None,
    assignments: tuple[str, ...],
) -> None:
    """Find the parameters that could make each measured band of a table."""
    from pipeline.cli.settings import check_all_read
    from pipeline.config.load import read_layers, validate
    from pipeline.fitting.running import fit
    from pipeline.fitting.words import as_text

    check_all_read("fit", assignments)
    settings = validate(read_layers(config, cluster, assignments))
    click.echo(as_text(fit(table, settings, out, encoding=encoding)))


@hopperband.command()
@click.argument(
    "folders", nargs=-1, required=True, type=UserPath(exists=True, file_okay=False, path_type=Path)
)
@click.option(
    "--out",
    type=UserPath(file_okay=False, path_type=Path),
    default="comparison",
    show_default=True,
    help="The folder for the words, the tables and any figure.",
)
def compare(folders: tuple[Path, ...], out: Path) -> None:
    """Say which rankings differ between studies, or which of some fits the measurements prefer."""
    from pipeline import console
    from pipeline.api.comparing import compare

    both = compare(folders)
    both.save(out)
    click.echo(repr(both))
    console.say(f"compare: the results are in {out}")


@hopperband.command()
@out_option
@config_option
@set_option
def status(out: Path, config: Path | None, assignments: tuple[str, ...]) -> None:
    """Say which results are fresh, and why not. Exit 0 only if waves/ is whole."""
    from pipeline.cli.folder_status import status
    from pipeline.config.load import read_layers, validate

    # The project's own file describes only the project's own folder.
    layers = (
        read_layers(config, None, assignments) if config or assignments or out == RESULTS else []
    )
    has_study = any(layer.values.keys() - {"cluster"} for layer in layers)
    sys.exit(0 if status(out, validate(layers) if has_study else None) else 1)


@contextmanager
def _settings(
    command: str, config: Path | None, assignments: Sequence[str], table: Path | None = None
) -> Iterator[tuple["Settings", list[str]]]:
    """Yield the settings, in their model's terms, and the assignments that are of parameters."""
    from pipeline.cli.settings import for_table, layers_for
    from pipeline.config.load import for_settled_wave, is_setting
    from pipeline.values import glossary

    settings = for_table(table, layers_for(command, config, assignments))
    settings = for_settled_wave(settings, f"`{command}`")
    with glossary.in_terms_of(settings.model):
        yield settings, [each for each in assignments if not is_setting(each)]


def main() -> None:
    """Run the command, and turn foreseeable failures into a sentence and an exit code."""
    # A time limit or a closed terminal must cancel batch jobs, just as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # We only write files, and a backend inherited from a notebook may not be installed here.
    os.environ.pop("MPLBACKEND", None)
    collect_seldom()
    try:
        with explained(), warnings.catch_warnings():
            terminal.prepare()
            hopperband(prog_name="hopperband", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort as error:
        _fail("interrupted", error.__cause__, INTERRUPTED)
    except RunError as error:
        _fail(str(error), error, error.exit_code)


def _fail(message: str, error: BaseException | None, exit_code: int) -> None:
    click.echo("\n".join([f"Error: {message}", *getattr(error, "__notes__", ())]), err=True)
    sys.exit(exit_code)
