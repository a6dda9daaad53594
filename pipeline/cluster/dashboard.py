"""Tell the user how to open the dashboard, which has no keys and so listens on loopback only."""

import getpass
import os
import socket
from collections.abc import Mapping

from distributed.utils import format_dashboard_link

from pipeline.cluster.worker import LOOPBACK

#: Where SLURM, PBS, Grid Engine and LSF name the host from which a job was submitted.
SUBMIT_HOSTS = ("SLURM_SUBMIT_HOST", "PBS_O_HOST", "SGE_O_HOST", "LSB_SUB_HOST")


def directions(
    port: int, *, is_site: bool, asked: int = 0, environment: Mapping[str, str] = os.environ
) -> str:
    """Return the link, with the tunnel that it needs if the user's browser is elsewhere."""
    link = f"Dashboard: {format_dashboard_link(LOOPBACK, port)}"
    if asked not in (0, port):
        link += f" (another program has cluster.dashboard_port, {asked})"
    login = next(filter(None, map(environment.get, SUBMIT_HOSTS)), "")
    is_remote = is_site or login or "SSH_CONNECTION" in environment
    if not is_remote or LOOPBACK not in link:  # a link of the user's own goes through a proxy
        return link
    user, host = getpass.getuser(), socket.gethostname()
    jump = f"-J {user}@{login} " if login and login.split(".")[0] != host.split(".")[0] else ""
    tunnel = f"ssh -N {jump}-L {port}:{LOOPBACK}:{port} {user}@{host}"
    return f"{link}\nTo open it on your own computer, first run there: {tunnel}"
