"""Failures that the command reports in a sentence, without a traceback."""


class RunError(Exception):
    """Work began and couldn't finish. Whatever was finished is kept."""

    exit_code = 1


class InputError(RunError):
    """A setting, file or argument can't be used."""

    exit_code = 2
