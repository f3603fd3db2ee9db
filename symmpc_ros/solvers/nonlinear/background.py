"""The parallel form: slow modes prepare a second QP on a thread, beside the fast feedback."""

from concurrent.futures import Future, ThreadPoolExecutor

from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.schedules import Sequence


class Background:
    def __init__(self, spare: Level, modes: list[int]) -> None:
        self._spare, self._schedule = spare, Sequence(modes)
        self._worker = ThreadPoolExecutor(1, "slow modes")
        self._work: Future[int] | None = None

    def keep_busy(self, level: Level) -> None:
        if self._work is None:
            self._spare.start_from(level)
            self._submit()

    def exchange(self, level: Level) -> tuple[Level, int] | None:
        """If a QP is ready, take it in place of this level's. The next starts from this point."""
        if self._work is None or not self._work.done():
            return None
        if (
            not self._spare.finite
            and (self._spare.iterate.parameters != level.iterate.parameters).any()
        ):
            self._work = None  # Those parameters have been put right since.
            return None
        ready, mode, self._spare, self._work = self._spare, self._work.result(), level, None
        ready.aim_at(level.iterate.reference.copy(), level.iterate.parameters)
        self._submit()
        return ready, mode

    def wait(self) -> None:
        if self._work is not None:
            self._work.result()

    def reset(self) -> None:
        self.wait()
        self._work = None
        self._spare.forget()
        self._schedule.reset()

    def _submit(self) -> None:
        self._work = self._worker.submit(
            self._spare.prepare, self._schedule.next(0.0), factorise=True
        )
