"""Which settings the user chose, so that a job can bring defaults of its own for the rest."""

from collections.abc import Mapping
from typing import Any

from sb60_core.parameters import Settings
from sb60_core.settings import dotted, load_settings


def chosen_values(settings: Settings) -> dict[str, Any]:
    if (chosen := vars(settings).get("_chosen")) is None:  # made by `dataclasses.replace`
        usual = dotted(load_settings({"planner": settings.planner})) | {"planner": None}
        chosen = {key: value for key, value in dotted(settings).items() if value != usual.get(key)}
    return chosen


def with_defaults(settings: Settings, defaults: Mapping[str, Any]) -> Settings:
    """`settings`, with `defaults` for the values that nobody chose."""
    return load_settings({**defaults, **chosen_values(settings)})
