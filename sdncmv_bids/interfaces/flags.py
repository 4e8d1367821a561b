"""The participant flags as Nipype inputs, read off the settings classes."""

from collections.abc import Iterable
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

from nipype.interfaces.base import (
    BaseInterfaceInputSpec,
    Directory,
    InputMultiObject,
    isdefined,
    traits,
)

from sdncmv_bids.settings import Option, Section, build


def flag_inputs(*sections: Any) -> Any:
    """Return an input specification with the name, default and limits of each of these flags."""
    inputs = {each.name: _trait(each) for section in sections for each in fields(section)}
    return type("FlagInputs", (BaseInterfaceInputSpec,), inputs)


def flag_input(section: Any, name: str) -> Any:
    return next(_trait(each) for each in fields(section) if each.name == name)


def settings_of(section: type[Section], inputs: Any) -> Section:
    """Return the settings that an interface's inputs stand for."""
    values = {}
    for each in fields(section):  # type: ignore[arg-type]
        if isdefined(value := getattr(inputs, each.name)) and value not in (None, "auto"):
            option = each.metadata["option"]
            values[each.name] = (
                tuple(map(option.kind, value)) if option.many else option.kind(value)
            )
    return build(section, values)


def _trait(setting: Field[Any]) -> Any:
    option: Option = setting.metadata["option"]
    default, about = setting.default, {"desc": option.help, "usedefault": True}
    if option.many:
        return InputMultiObject(_one_value(option), value=[], **about)
    if default is None:
        auto: Iterable[Any] = [traits.Enum("auto")] * option.accepts_auto
        return traits.Either(None, _one_value(option), *auto, **about)
    return _one_value(option, default, **about)


def _one_value(option: Option, default: Any = None, **about: Any) -> Any:
    if option.choices:
        others = [choice for choice in option.choices if choice != default]
        return traits.Enum(*filter(None, [default]), *others, **about)
    if option.kind in (int, float):
        low, high = (
            None if x is None else option.kind(x) for x in (option.minimum, option.maximum)
        )
        return traits.Range(low, high, default, exclude_low=option.exclusive_minimum, **about)
    if option.kind is Path:
        return Directory(exists=True, **about)
    return traits.Bool(default, **about) if option.kind is bool else traits.Str(**about)
