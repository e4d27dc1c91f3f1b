"""What each boom did and when: it moved, it drilled, or it waited, and for whom."""

from collections.abc import Iterator
from typing import Any

from sb60_analysis.metrics.digest import Digest
from sb60_analysis.report.timeline import Timeline
from sb60_description import steps

MOVING, DRILLING, FAILED, WAITING, STOPPED = "moving", "drilling", "failed", "waiting", "stopped"
Span = tuple[float, float, str, str]  # from, to, the activity, and words about it
_SHORTEST = 0.05  # s


def activity_data(timeline: Timeline) -> dict[str, Any] | None:
    """None unless an executive's steps were recorded in a round."""
    run = timeline.run
    if run.summary["kind"] != "round" or not any(digest.steps for digest in run.digests):
        return None
    labels = [scene.boom.label for scene in timeline.scenes]
    spans = [
        {"boom": boom, "start": start + begin, "end": start + end, "kind": kind, "about": about}
        for (start, _), booms in zip(timeline.parts, run.setups, strict=True)
        for boom, digest in enumerate(booms)
        for begin, end, kind, about in _spans(digest, labels)
        if end - begin >= _SHORTEST
    ]
    setups = [start for start, _ in timeline.parts[1:]]
    return {"booms": [label or "boom" for label in labels], "spans": spans, "setups": setups}


def _spans(digest: Digest, labels: list[str]) -> Iterator[Span]:
    moves = [step for _, step in digest.steps if step.hop]
    failed = {step.hole: step.cause for _, step in digest.steps if step.kind == steps.FAILED}
    failures = [(t - (digest.start or 0), s) for t, s in digest.events if s.state.is_failure]
    stop = max(failures[0][0], 0.0) if failures else digest.duration
    ends = {step.hole: t for t, step in digest.steps if step.kind in (steps.DRILLED, steps.FAILED)}
    free = 0.0
    for index, step in enumerate(moves):
        if not (leg := digest.legs.get(index)) or not step.hop:
            continue
        yield from _waits(digest, labels, free, leg.start)
        name, free = step.hop.target.name, min(leg.end, stop)
        arrival = free if leg.arrival is None else leg.arrival
        if step.kind == steps.PARK:
            whom = "" if step.other is None else f" for the {labels[step.other]} boom"
            yield leg.start, arrival, MOVING, f"parking{whom}"
            free = arrival
            continue
        free = max(min(ends.get(name, free), stop), arrival)
        yield leg.start, arrival, MOVING, f"moving to hole {name}"
        if name in failed:
            yield arrival, free, FAILED, f"hole {name} failed: {failed[name]}"
        else:
            yield arrival, free, DRILLING, f"drilling hole {name}"
    yield from _waits(digest, labels, free, stop)
    if failures:
        yield stop, digest.duration, STOPPED, f"stopped: {failures[0][1].reason}"


def _waits(digest: Digest, labels: list[str], begin: float, end: float) -> Iterator[Span]:
    about = WAITING
    for time, step in digest.steps:
        if step.kind == steps.WAIT and step.other is not None and begin - _SHORTEST <= time < end:
            yield begin, time, WAITING, about
            begin, about = max(time, begin), f"waiting for the {labels[step.other]} boom"
    yield begin, end, WAITING, about
