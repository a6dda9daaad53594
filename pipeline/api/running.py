"""Run a study from Python."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from locust_model.model import Model
from pipeline.api.arguments import PathLike, as_path, layers_of, translated
from pipeline.api.study import Study
from pipeline.workflow import running as command

if TYPE_CHECKING:
    from distributed import Client


def run(
    out: PathLike = "results",
    *,
    stages: str | Sequence[str] | None = None,
    settings: Mapping[str, Any] | PathLike | None = None,
    model: Model | None = None,
    config: PathLike | None = None,
    cluster: PathLike | None = None,
    client: "Client | None" = None,
    overwrite: bool = False,
) -> Study:
    """Run stages of a study, as `hopperband run` does.

    Parameters
    ----------
    out
        The results folder.
    stages
        Their names; all by default. They run in the pipeline's order.
    settings
        What differs from `config`, as in a settings file: ``{"sampling": {"seed": 2}}``, or
        ``{"sampling.seed": 2}``.
    model
        A `Model` of your own, in place of the `model` section of the settings.
    config
        A settings file. By default ``config/study.yaml``, if the working folder has one.
    cluster
        A file that says where to run. By default ``config/cluster.yaml``, likewise.
    client
        A dask client to run on instead. It is left open.
    overwrite
        Whether to replace a study that has another `model`, `sampling` or `inputs`.

    Raises
    ------
    InputError
        Before any work, if a setting or the folder can't be used.
    RunError
        If the run couldn't finish. Finished work is kept, and the same call resumes it.
    """
    names = [stages] if isinstance(stages, str) else list(stages or ())
    with translated():
        layers = layers_of(settings, config, cluster, model)
        used = command.run(names, layers, as_path(out), overwrite=overwrite, client=client)
    return Study(out, formulas=used.formulas)
