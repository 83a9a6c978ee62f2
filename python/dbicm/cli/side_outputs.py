# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that a command writes beside its job, such as a log. Their failure does not end the job."""

from .display import error_text, notify

FAILED = 1


class SideOutputs:
    def __init__(self, command: str):
        self._command = command
        self._failed: set[str] = set()

    def fail(self, flag: str, error: OSError) -> None:
        """Each flag's first failure is reported. Any thread may call this."""
        if flag not in self._failed:
            self._failed.add(flag)
            notify(f"dbicm {self._command}: {flag} is incomplete: {error_text(error)}")

    def exit_status(self, of_job: int = 0) -> int:
        return of_job or FAILED * bool(self._failed)
