"""What became of batch jobs: whether they have ended, and what their logs say."""

import re
import subprocess
from pathlib import Path

from pipeline.config.cluster import Cluster

#: By batch system: the command that shows a job, and what it says of one that has ended.
#: Any other answer, such as a busy server's, counts as a job that may yet start.
QUERIES = {
    "slurm": (("squeue", "--noheader", "--format=%T", "--jobs"), r"\A\s*\Z|Invalid job id"),
    "pbs": (("qstat",), r"Unknown Job|has finished|\s[CF]\s+\S+\s*\Z"),
    "sge": (("qstat", "-j"), r"do not exist"),
    "lsf": (("bjobs", "-noheader", "-o", "stat"), r"EXIT|DONE|not found"),
}
QUERY_SECONDS = 30
#: What the systems write into the log of a job that they end, and the key that would help.
CAUSES = {
    r"TIME LIMIT|walltime \d+ exceeded|TERM_RUNLIMIT": (
        "It ran out of time: raise cluster.time_limit_minutes, "
        "and any directive of yours that sets the time"
    ),
    r"oom.kill|[Oo]ut [Oo]f [Mm]emory|TERM_MEMLIMIT|exceeded .*memory": (
        "It ran out of memory: raise cluster.memory_gb"
    ),
}
LOG_LINES, LOG_BYTES = 12, 100_000


def has_ended(kind: str, job_id: str) -> bool:
    """Return whether the batch system is done with a job."""
    command, ended = QUERIES[kind]
    try:
        answer = subprocess.run(
            [*command, job_id], capture_output=True, text=True, timeout=QUERY_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return bool(re.search(ended, answer.stdout + answer.stderr))


def last_words(settings: Cluster, job_id: str) -> str:
    """Quote the end of a job's log, after the cause if the log shows one."""
    logs = [
        path
        for path in sorted(Path(settings.log_folder).glob(f"*{job_id}*"))
        if re.search(rf"(?<!\d){job_id}(?!\d)", path.name) and path.stat().st_size
    ]
    if not logs:
        return f"Job {job_id} left no log in {settings.log_folder}/"
    text = logs[0].read_bytes()[-LOG_BYTES:].decode(errors="replace")
    causes = [f"{cause}. " for pattern, cause in CAUSES.items() if re.search(pattern, text)]
    lines = "".join(f"\n  {line}" for line in text.strip().splitlines()[-LOG_LINES:])
    return f"{''.join(causes)}{logs[0]} ends:{lines}"
