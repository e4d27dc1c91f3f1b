"""drilled.xml: a round's holes as an IREDES DRPQual, in the frame of the plan's own file."""

import re
import time
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from sb60_analysis.metrics.targets import DRILLED_BEFORE, NOT_REACHED, REACHED, UNFINISHED, Row
from sb60_core.parameters import Settings
from sb60_description import steps
from sb60_description.itinerary import Itinerary
from sb60_description.journal import Entry

_VERSION = "V 1.2"
_ROOT = {"xmlns": "http://www.iredes.org/xml/DrillRig", "xmlns:IR": "http://www.iredes.org/xml"}
_VERSIONS = ("IRVersion", "IRDownwCompat", "DRPQualVersion", "DRPQualDownwCompat")
_SUCCESS, _FAIL, _UNDRILLED = "Success", "Fail", "Undrilled"
_STATUSES = dict.fromkeys((REACHED, DRILLED_BEFORE, steps.DRILLED), _SUCCESS)
_STATUSES |= dict.fromkeys((steps.FAILED, UNFINISHED), _FAIL)
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def drilled_xml(
    itinerary: Itinerary, settings: Settings, rows: list[Row], journal: Mapping[str, Entry]
) -> bytes:
    """Every hole of the plan. The `journal` has the times, and the holes of earlier runs."""
    assert itinerary.tunnel
    now, frame = time.time(), itinerary.frame
    begun = sorted((e for e in journal.values() if e.status != steps.LEFT), key=lambda e: e.began)
    turns = {entry.hole: turn for turn, entry in enumerate(begun, 1)}
    root = Element("DRPQual", _ROOT | dict.fromkeys(_VERSIONS, _VERSION))
    head = SubElement(root, "IR:GenHead")
    _add(head, "IR:FileCreateDate", _date(now))
    _add(head, "IR:IRversion", _VERSION).set("DownwCompat", _VERSION)
    _add(root, "IR:ReportId", str(int(now)))
    _add(root, "IR:StartLogTime", _date(begun[0].began if begun else now))
    _add(root, "IR:EndLogTime", _date(max((entry.ended for entry in begun), default=now)))
    _add(root, "IR:PlanIdRef", itinerary.name)
    system = SubElement(SubElement(root, "PositionQuality"), "Coordsystem")
    _add(system, "IR:CsysType", "L" if frame.left_handed else "R")
    quality, statuses = SubElement(root, "DrillQuality"), {r["name"]: r["status"] for r in rows}
    for hole in itinerary.tunnel.holes:
        entry = journal[hole.id] if hole.id in turns else None
        ends = np.array([entry.collar, entry.end] if entry else [hole.collar, hole.end])
        data = SubElement(quality, "HoleQualityData")
        _add_hole(data, hole.id, hole.kind, frame.to_file(ends))
        status, length = (
            _status(statuses.get(hole.id, ""), entry),
            np.linalg.norm(ends[1] - ends[0]),
        )
        if entry:
            _add(data, "StartHoleTime", _date(entry.began))
            _add(data, "EndHoleTime", _date(entry.ended))
            _add(data, "DrillSeq", str(turns[hole.id]))
            seconds = entry.ended - entry.began - settings.drilling.collaring
            if settings.drill_rate and status == _SUCCESS and seconds > 0:
                _add(data, "AvgPenetr", f"{length / seconds:.6f}")
        _add(data, "Hstatus", status)
        if status != _FAIL:  # how deep a failed hole got is not known
            _add(data, "DrilledInRock", f"{length * (status == _SUCCESS):.3f}")
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"


def _status(of_row: str, entry: Entry | None) -> str:
    """A hole that the boom held beside its collar has failed, whatever the journal says."""
    if entry and of_row == NOT_REACHED:
        return _FAIL
    return _STATUSES.get(of_row) or _STATUSES.get(entry.status if entry else "", _UNDRILLED)


def _add_hole(parent: Element, name: str, kind: str, ends: np.ndarray) -> None:
    hole = SubElement(parent, "Hole")
    _add(hole, "HoleId", name)
    for tag, point in zip(("StartPoint", "EndPoint"), ends, strict=True):
        element = SubElement(hole, tag)
        for axis, value in zip("XYZ", point, strict=True):
            _add(element, f"IR:Point{axis}", f"{round(value, 4) + 0.0:.4f}")
    _add(hole, "TypeOfHole", kind or "Undefined")


def _add(parent: Element, tag: str, text: str) -> Element:
    element = SubElement(parent, tag)
    element.text = _NOT_XML.sub(" ", text)
    return element


def _date(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))
