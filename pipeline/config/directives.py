"""Which lines of a job's header are ours, and which of a user's directives replace each."""

import re
from collections.abc import Iterable


def _flag(*spellings: str) -> str:
    """Match an option in any of its spellings. A one-letter one may have its value attached."""
    ends = (re.escape(x) + (r"(?![\w-])" if x.startswith("--") else "") for x in spellings)
    return rf"(?:^|\s)(?:{'|'.join(ends)})"


def _resource(*names: str) -> str:
    return rf"(?:^|\s)-l\s*(?:\S*,)?(?:{'|'.join(names)})\b"


def _plain(*flags: str) -> dict[str, str]:
    return {f"{flag} ": _flag(flag) for flag in flags}


#: By batch system: how each of our directives begins, and the pattern of those that replace it.
OURS = {
    "slurm": {
        "-J ": _flag("-J", "--job-name"),
        "-e ": _flag("-e", "--error"),
        "-o ": _flag("-o", "--output"),
        "-p ": _flag("-p", "--partition"),
        "-A ": _flag("-A", "--account"),
        "-n ": _flag("-n", "--ntasks"),
        "-t ": _flag("-t", "--time"),
        "--cpus-per-task=": _flag("-c", "--cpus-per-task", "--cpus-per-gpu"),
        "--mem=": _flag("--mem", "--mem-per-cpu", "--mem-per-gpu"),
    },
    "pbs": _plain("-N", "-q", "-A", "-e", "-o")
    | {
        "-l select=": _resource("select", "nodes", "ncpus", "procs", "mem"),
        "-l walltime=": _resource("walltime"),
    },
    "sge": _plain("-N", "-q", "-P", "-e", "-o", "-j", "-S")
    | {"-l h_rt=": _resource("h_rt"), "-cwd": _flag("-cwd", "-wd")},
    "lsf": _plain("-J", "-e", "-o", "-q", "-P", "-n", "-M", "-W"),
}
PREFIXES = {"slurm": "#SBATCH", "pbs": "#PBS", "sge": "#$", "lsf": "#BSUB"}


def replaced(kind: str, directives: Iterable[str]) -> list[str]:
    """Return the beginnings of our header's lines that these directives stand in for."""
    given = " ".join(directives)
    return [
        f"{PREFIXES[kind]} {x}" for x, pattern in OURS[kind].items() if re.search(pattern, given)
    ]
