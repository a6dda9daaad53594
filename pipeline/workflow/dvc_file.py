"""`make dvc.yaml`: the stages' declarations, as DVC reads them."""

import sys
from collections.abc import Iterable
from typing import Any

from ruamel.yaml import YAML

from pipeline.config.load import STUDY_FILE
from pipeline.store.declarations import METRICS, REPORT, STAGES, code_of, module_of

HEADER = "# Written by `make dvc.yaml` from the stages' declarations. Don't edit it by hand.\n"
#: `python -m` runs the code of the folder that DVC is in, and not that of an installed checkout.
COMMAND = f"python -m pipeline run --config {STUDY_FILE.as_posix()} --overwrite"
#: Git keeps these, so that a diff shows what changed. DVC's cache keeps the rest.
IN_GIT = (".csv", METRICS)


def stages() -> dict[str, Any]:
    """Return the `stages` of dvc.yaml."""
    described = {}
    for name, stage in STAGES.items():
        # The libraries' versions are in every result, and so reach the stages that read one.
        sources = _results(stage.reads + stage.shows) or ["requirements.txt"]
        entry = {
            "cmd": f"{COMMAND} {name}",
            "deps": sources + code_of(module_of(name)),
            "params": stage.settings and [{STUDY_FILE.as_posix(): list(stage.settings)}],
            "outs": _outputs(stage.writes),
            "metrics": REPORT in stage.writes and _outputs([METRICS]),
        }
        described[name] = {key: value for key, value in entry.items() if value}
    return described


def _results(paths: Iterable[str]) -> list[str]:
    """Return the paths from the project's root, with a folder in place of its files."""
    return list(dict.fromkeys(f"results/{path.partition('/')[0]}" for path in paths))


def _outputs(paths: Iterable[str]) -> list[dict[str, Any]]:
    # DVC would delete an output that doesn't persist before the settings are even checked.
    return [
        {path: {"persist": True} | ({"cache": False} if path.endswith(IN_GIT) else {})}
        for path in _results(paths)
    ]


if __name__ == "__main__":
    yaml = YAML()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width = 100
    sys.stdout.write(HEADER)
    yaml.dump({"stages": stages()}, sys.stdout)
