"""Runs a schedule, in the batch loop or the stepped loop.

Both loops enter the very same machine code for each stage, so they give the same bits.
"""

from itertools import groupby
from typing import Annotated

from astro.compiled import Array, BoundStage, Record, Table, kernel, stage
from astro.compiled.companion import load_all
from astro.compiled.stages import MAX_ARGUMENTS, call_stage
from telemetry.schedule import NEVER, Action, Clock, Phase, Schedule, Step


class Slot(Record):
    entry: int
    addresses: Annotated[Array[int], MAX_ARGUMENTS]
    every: int
    due: int
    in_last_cycle: int


class Program(Record):
    count: int
    slots: Table[Slot]
    stop_cycle: int


@kernel
def _run_due_slots(program: Program, clock: Clock) -> None:
    cycle = clock.cycle
    is_last = cycle == clock.last_cycle
    for index in range(program.count):
        slot = program.slots[index]
        if slot.in_last_cycle if is_last else cycle >= slot.due:
            slot.due += slot.every
            call_stage(slot.entry, slot.addresses)


@stage
def run_once(program: Program, clock: Clock) -> None:
    _run_due_slots(program, clock)


@stage
def run_batch(program: Program, clock: Clock) -> None:
    while clock.cycle < program.stop_cycle and not clock.halted:
        _run_due_slots(program, clock)


@stage
def tick(clock: Clock) -> None:
    clock.cycle += 1
    clock.time_s = clock.cycle / clock.control_hz


class Executive:
    """Making one compiles the schedule's stages, or loads them from the cache."""

    def __init__(self, schedule: Schedule, stepped: bool = False) -> None:
        self._clock = clock = schedule.clock
        self._chores = list(schedule.chores)
        self._due = [0] * len(self._chores)
        steps = sorted(schedule.steps, key=lambda step: step.phase)
        self.stepped = stepped or not all(isinstance(step.action, BoundStage) for step in steps)
        steps.append(Step(Phase.ADVANCE, tick.bind(clock), 1))
        self._steps = steps
        load_all([step.action.stage for step in steps if isinstance(step.action, BoundStage)])
        if self.stepped:
            self._programs: list[BoundStage] = []
            self._calls = self._stepped_calls()
        else:
            self._program = self._link(steps)
            self._batch = run_batch.bind(self._program, clock).call

    @property
    def finished(self) -> bool:
        return bool(self._clock.halted) or self._clock.cycle > self._clock.last_cycle

    def run(self, cycles: int) -> None:
        """Run so many cycles, or fewer if the run ends first."""
        clock = self._clock
        end = min(clock.cycle + cycles, clock.last_cycle + 1)
        while clock.cycle < end and not clock.halted:
            stop = min(end, self._do_chores(clock.cycle))
            if self.stepped:
                self._step_until(stop)
            else:
                self._program.stop_cycle = stop
                self._batch()

    def _do_chores(self, cycle: int) -> int:
        """Do those that are due, and return the cycle at which the next one is."""
        for index, chore in enumerate(self._chores):
            if self._due[index] <= cycle:
                self._due[index] = max(chore(cycle), cycle + 1)
        return min(self._due, default=NEVER)

    def _step_until(self, stop: int) -> None:
        clock, calls = self._clock, self._calls
        flags = clock.words.data.cast("B").cast("q")
        halted = Clock.FIELDS["halted"].offset // flags.itemsize
        for _ in range(clock.cycle, stop):
            if flags[halted]:
                return
            for call in calls:
                call()

    def _stepped_calls(self) -> list[Action]:
        """One call for each Python step, and one for each phase's unbroken run of stages."""
        calls: list[Action] = []
        for (_, compiled), group in groupby(
            self._steps, lambda step: (step.phase, isinstance(step.action, BoundStage))
        ):
            if compiled:
                self._programs.append(run_once.bind(self._link(list(group)), self._clock))
                calls.append(self._programs[-1].call)
            else:
                calls += [self._when_due(step) for step in group]
        return calls

    def _when_due(self, step: Step) -> Action:
        clock, last, in_last = self._clock, self._clock.last_cycle, self._in_last_cycle(step)
        if step.every == 1 and in_last:
            return step.action

        def call() -> None:
            cycle = clock.cycle
            if in_last if cycle == last else cycle % step.every == 0:
                step.action()

        return call

    def _in_last_cycle(self, step: Step) -> bool:
        return step.phase <= Phase.RECORD or step is self._steps[-1]

    def _link(self, steps: list[Step]) -> Program:
        program = Program(count=len(steps), slots=Table.of(Slot, len(steps)))
        for slot, step in zip(program.slots, steps, strict=True):
            assert isinstance(step.action, BoundStage)
            slot.entry, slot.every = step.action.stage.entry, step.every
            slot.addresses.fill(step.action.addresses)
            slot.in_last_cycle = self._in_last_cycle(step)
        return program
