"""The manual's table of models. `rands-fast list` has the flags; this tells them from what a class takes."""

import inspect

from rands_fast import catalogue
from rands_fast.models.base import brief
from rands_fast.support.printing import Table


def _shown(parameter):
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}"
    is_bare = parameter.default is None or parameter.default is parameter.empty
    return parameter.name if is_bare else f"{parameter.name}={brief(parameter.default)}"


def _row(cls):
    own = inspect.signature(cls).parameters
    told_elsewhere = ("batch", "contexts", "weights", *catalogue.READER_KEYS)
    further = [name for name in catalogue.parameters(cls) if name not in (*own, *told_elsewhere)]
    return [cls.name, cls.__name__, ", ".join(map(_shown, own.values())), ", ".join(further)]


def markdown():
    rows = [_row(cls) for cls in catalogue.MODELS.values()]
    return Table(["name", "class", "parameters", "not in Python"], rows, labels=4).markdown()
