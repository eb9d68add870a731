"""A selector on disk: its settings and its observations, from which the kernel's state is rebuilt."""

import json
import numbers
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rands_fast import catalogue
from rands_fast._checks import InputError
from rands_fast._files import write_whole
from rands_fast._version import __version__
from rands_fast.data.files import decode, read_bytes
from rands_fast.procedures.base import Procedure

if TYPE_CHECKING:
    from rands_fast.selection.selector import Selector

KIND, FORMAT = "rands-fast selector", 1
_MOST_BYTES = 2_000_000_000


def label(system: Any) -> Any:
    """A system as JSON can hold it."""
    if isinstance(system, str | bool) or system is None:
        return system
    if isinstance(system, numbers.Real):
        return int(system) if isinstance(system, numbers.Integral) else float(system)
    if isinstance(system, tuple | list):
        return [label(part) for part in system]
    return re.sub(" at 0x[0-9a-fA-F]+", "", repr(system))


def _restored(saved: Any) -> Any:
    return tuple(map(_restored, saved)) if isinstance(saved, list) else saved


def settings(selector: "Selector") -> dict[str, Any]:
    return {
        "procedure": selector.procedure.to_dict(),
        "systems": [label(system) for system in selector.systems],
        "minimize": selector.minimize,
        "seed": selector.seed,
        "max_observations": selector._limit,
        "crn": selector._crn,
    }


def save(selector: "Selector", path: str | os.PathLike[str]) -> None:
    early = [[i, j, value] for (i, j), value in selector._early.items() if j >= len(selector._values[i])]
    content = {"kind": KIND, "format": FORMAT, "version": __version__, **settings(selector)}
    write_whole(
        Path(path), json.dumps(content | {"observations": selector._values, "out_of_order": early}, default=int)
    )


def load(cls: type["Selector"], file: str | os.PathLike[str], systems: Any, procedure: Procedure | None) -> "Selector":
    path = Path(file)
    text = decode(read_bytes(path, _MOST_BYTES), path)[0]
    try:
        saved = json.loads(text)
        if saved["kind"] != KIND:
            raise ValueError(f"its kind is {saved['kind']!r}")
        if saved["format"] > FORMAT:
            raise InputError(f"{path} has format {saved['format']}, and this release reads up to {FORMAT}: upgrade")
        if procedure is None:
            parameters = dict(saved["procedure"])
            name = parameters.pop("name")
            if name not in catalogue.PROCEDURES:
                raise InputError(f"{path} was saved with your own procedure: pass it again as procedure=")
            procedure = catalogue.PROCEDURES[name](**parameters)
        options = {name: saved[name] for name in ("minimize", "seed", "max_observations")}
        selector = cls(procedure, _restored(saved["systems"]) if systems is None else systems, **options)
        selector._crn = saved["crn"]
        now = json.loads(json.dumps(settings(selector), default=int))
        if now["systems"] != saved["systems"] or now["procedure"] | saved["procedure"] != now["procedure"]:
            raise InputError(f"{path} was saved with other systems or another procedure: {saved['procedure']}")
        told = zip(saved["observations"], selector.systems, strict=True)
        selector._values = [[selector._checked(i, j, x) for j, x in enumerate(row)] for i, (row, _) in enumerate(told)]
        for i, j, value in saved["out_of_order"]:
            selector._record(i, j, value)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
        raise InputError(f"{path} is not a saved selector, or is damaged ({type(error).__name__}: {error})") from None
    selector._advance()
    return selector
