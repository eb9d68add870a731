"""A study file, expanded into cells and checked whole."""

import dataclasses
import functools
import hashlib
import itertools
import json
import math
import os
import secrets
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import catalogue
from rands_fast.data.sources.files import decode, read_bytes
from rands_fast.engine.job import Job
from rands_fast.engine.simulate import DEFAULT_MACROREPS
from rands_fast.models.base import Model, bind, brief, designs_of, model_identity
from rands_fast.procedures.base import Procedure, identity_of, terms_of, values_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code.digests import Compiled, Plain

FORMAT = 1
MOST_CELLS = 100_000
_SETTINGS = ("format", "title", "seed", "macroreps", "max_observations", "sharp", "procedures", "models")
_ONE_VALUE_DEPTH = {"means": 1, "variances": 1, "p": 1, "service_rates": 1, "params": 1, "policies": 2, "covariance": 2}
_ONE_VALUE_DEPTH |= {"weights": 1, "coefficients": 2, "points": 2, "low": 1, "high": 1}
"""Under these keys a list of numbers, nested this deep, is one value and not an axis."""
_LISTS_OF_TEXT = ("system_column", "where", "constraints", "aims", "measures")
"""And so, under these, is a list of text."""


@functools.cache
def code_revision() -> str | None:
    """A digest of all code that decides a tally. None if its source is missing, or has changed since the import."""
    from rands_kernels.base.sources import revision

    package = resources.files("rands_fast")
    return revision(*(package / name for name in ("constants", "engine", "goals", "models", "procedures", "user_code")))


def _digest(value: Any, doubts: list[str]) -> str:
    """Where it may not cover all that runs, the reasons go into `doubts` and the digest is one that never recurs."""

    def text(part: Any) -> str:
        if not isinstance(part, Compiled | Plain):
            return str(part)
        doubts.extend(own := part.doubts())
        return secrets.token_hex() if own else part.digest

    return hashlib.sha256(json.dumps(value, sort_keys=True, default=text).encode()).hexdigest()[:32]


@dataclass
class Cell:
    job: Job
    columns: dict[str, Any]  # what results.csv says about it
    identity: str = ""  # all that decides its numbers, but for the seed


@dataclass(frozen=True)
class Grid:
    title: str
    seed: int | None
    macroreps: int
    cells: list[Cell]
    notes: tuple[str, ...]


def _identity(part: Procedure | Model) -> Any:
    return identity_of(part) if isinstance(part, Procedure) else model_identity(part)


def code_of(job: Job) -> list[str]:
    """The digests of the users' functions that it compiles, as far as those can be seen into."""
    found: list[str] = []

    def note(part: Any) -> str:
        if isinstance(part, Compiled) and not part.opaque:
            found.append(part.digest)
        return ""

    json.dumps([_identity(job.procedure), _identity(job.model)], default=note)
    return found


def _identify(cells: list[Cell]) -> tuple[str, ...]:
    """Once every cell is made, since making one may set a global that another reads. Returns notes."""
    doubts: list[str] = []
    parts = {id(part): part for cell in cells for part in (cell.job.procedure, cell.job.model)}
    digests = {key: _digest(_identity(part), doubts) for key, part in parts.items()}
    revision = code_revision() or secrets.token_hex()
    for cell in cells:
        job = cell.job
        deciding = [
            revision,
            digests[id(job.procedure)],
            digests[id(job.model)],
            job.setup.cap,
            job.setup.plan.computed,
        ]
        if job.estimator.is_sharp:
            deciding.append(job.estimator.name)
        cell.identity = _digest(deciding, [])
    if code_revision() is None:
        return ("No cell is reused from the store: the source of rands-fast is missing, or changed after its import.",)
    return tuple(f"Cells that use your code are not reused from the store: {doubt}." for doubt in dict.fromkeys(doubts))


def _depth(value: Any) -> float:
    """How deep numbers are nested. Text in a list makes it an axis under any key."""
    if isinstance(value, list | tuple | range | np.ndarray):
        return 1 + max((math.inf if isinstance(item, str) else _depth(item) for item in value), default=0)
    return 0


def _axes(values: Mapping[str, Any], makers: Iterable[Any]) -> dict[str, list[Any]]:
    """A user's procedure may have arrays among its parameters too."""
    fields = [field for maker in makers if dataclasses.is_dataclass(maker) for field in dataclasses.fields(maker)]
    axes = {}
    depths = _ONE_VALUE_DEPTH | {f.name: f.metadata["depth"] for f in fields if f.metadata.get("depth")}
    for key, value in values.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        is_one = key in _LISTS_OF_TEXT and isinstance(value, list | tuple) and all(isinstance(x, str) for x in value)
        axes[key] = list(value) if not is_one and _depth(value) > depths.get(key, 0) else [value]
        if not axes[key]:
            raise InputError(f"{key} is an empty list, which leaves no cells")
    return axes


def _points(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values()))


@dataclass(frozen=True)
class _Entry:
    """One name of a [[procedures]] or [[models]] table."""

    kind: str
    name: str
    label: str
    maker: Any
    accepts: frozenset[str]
    axes: dict[str, list[Any]]

    def points(self, shared: dict[str, Any]) -> Iterator[dict[str, Any]]:
        inherited = {key: value for key, value in shared.items() if key in self.accepts}
        if self.kind == "procedure":
            inherited.pop("variances", None)  # at the top, they are the models'
        return (inherited | point for point in _points(self.axes))


def _entries_of(kind: str, table: Any, folder: Path) -> Iterator[_Entry]:
    own = {str(key).lower(): value for key, value in table.items()} if isinstance(table, Mapping) else {"name": table}
    if "name" not in own:
        raise InputError(f"it needs a name, and has only {', '.join(own) or 'nothing'}")
    names = own.pop("name")
    label = own.pop("label", None)
    for name in names if isinstance(names, list) else [names]:
        is_ready = isinstance(name, Procedure if kind == "procedure" else Model) or callable(name)
        maker = name if is_ready else catalogue.maker(kind, name, folder)
        if is_ready or ".py:" not in name:
            name = catalogue.name_of(maker)
        axes = _axes(catalogue.spelt(kind, maker, own), [maker])
        yield _Entry(kind, name, str(label or name), maker, frozenset(catalogue.parameters(maker)), axes)


def _entries(kind: str, tables: Any, folder: Path) -> list[_Entry]:
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError(f"the study needs at least one [[{kind}s]] table")
    entries: list[_Entry] = []
    for number, table in enumerate(tables, 1):
        try:
            entries += _entries_of(kind, table, folder)
        except InputError as error:
            raise InputError(f"[[{kind}s]] number {number}: {error}") from None
    return entries


def _cell_value(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value)
    return brief(value) if callable(value) else value


def _name_series(cells: list[Cell], kind: str, points: list[tuple[_Entry, dict[str, Any]]]) -> None:
    """Label each cell's procedure or model with whatever tells it from others of that name, apart from k."""
    seen: dict[str, dict[str, set[str]]] = {}
    for entry, point in points:
        values = seen.setdefault(entry.label, {})
        for key, value in point.items():
            values.setdefault(key, set()).add(repr(value))
    for entry, point in points:
        for key in seen[entry.label].keys() - point.keys():
            seen[entry.label][key].add("")
    for cell, (entry, point) in zip(cells, points, strict=True):
        differing = (key for key in point if key != "k" and len(seen[entry.label][key]) > 1)
        words = [f"{key}={point[key] if isinstance(point[key], str) else brief(point[key])}" for key in differing]
        cell.columns[f"{kind}_label"] = " ".join([entry.label, *words])


class _Expansion:
    def __init__(self, folder: Path, max_observations: Any, sharp: bool) -> None:
        self.folder = folder
        self.max_observations = max_observations
        self.sharp = sharp
        self.cells: list[Cell] = []
        self.points: dict[str, list[tuple[_Entry, dict[str, Any]]]] = {"procedure": [], "model": []}
        self.problems: list[str] = []
        self._made: dict[tuple[int, str], Any] = {}

    def _make(self, entry: _Entry, point: dict[str, Any]) -> Any:
        key = id(entry), repr(point)
        if key not in self._made:
            made: Any
            if entry.kind == "model":
                made = catalogue.make_model(entry.maker, point, self.folder)
                bind(made)  # compiles a user's function
            else:
                made = catalogue.make_procedure(entry.maker, point)
            self._made[key] = made
        return self._made[key]

    def add(self, m: _Entry, m_point: dict[str, Any], p: _Entry, p_point: dict[str, Any]) -> None:
        try:
            procedure = self._make(p, p_point)
            if "delta" in m.accepts and "delta" not in m_point and terms_of(procedure).delta:
                m_point = m_point | {"delta": procedure.delta}
            model = self._make(m, m_point)
            job = Job(procedure, model, max_observations=self.max_observations, sharp=self.sharp)
        except InputError as error:
            where = (
                f"{e.name}({', '.join(f'{k}={brief(v)}' for k, v in at.items())})"
                for e, at in ((p, p_point), (m, m_point))
            )
            self.problems.append(f"{' on '.join(where)}: {error}")
            return
        own = {key: value for key, value in (p_point | values_of(procedure)).items() if value not in (None, ())}
        columns = {
            "procedure": p.name,
            "model": m.name,
            "procedure_label": "",
            "model_label": "",
            "k": designs_of(model),
        }
        columns |= {"known_variances" if key == "variances" else key: _cell_value(value) for key, value in own.items()}
        for key, value in m_point.items():
            columns[f"model_{key}" if columns.get(key, value) != value else key] = _cell_value(value)
        self.cells.append(Cell(job, columns))
        self.points["procedure"].append((p, p_point))
        self.points["model"].append((m, m_point))


def _require_known_form(content: dict[str, Any]) -> None:
    for key, value in content.items():  # a misspelt [[models]] is better named than found missing
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            checks.choice("table", key, ("procedures", "models"))
    if checks.whole("format", content.get("format", FORMAT), 1, 10**6) > FORMAT:
        raise InputError(f"the study has format {content['format']}, and this release reads up to {FORMAT}: upgrade")


def _top_level(content: dict[str, Any], entries: list[_Entry]) -> dict[str, Any]:
    """Its keys as they are spelt. Each must be a setting, or a parameter that some entry takes."""
    built_in = [*catalogue.PROCEDURES.values(), *catalogue.MODELS.values()]
    every_parameter = {key for made in built_in for key in catalogue.parameters(made)}
    shareable = sorted(set().union(*(entry.accepts for entry in entries)))
    if idle := content.keys() & every_parameter - set(shareable):
        raise InputError(f"key {min(idle)!r} is not a parameter of any procedure or model in this study")
    return {checks.choice("key", key, (*_SETTINGS, *shareable)): value for key, value in content.items()}


def _pairs(shared: dict[str, list[Any]], models: list[_Entry], procedures: list[_Entry]) -> Iterator[tuple[Any, ...]]:
    """Each model at each of its points, with each procedure at each of its own."""
    sizes = [sum(math.prod(map(len, entry.axes.values())) for entry in entries) for entries in (procedures, models)]
    checks.whole("the number of cells", math.prod([*sizes, *map(len, shared.values())]), 1, MOST_CELLS)
    done = set()
    for common, m in itertools.product(_points(shared), models):
        for m_point, p in itertools.product(m.points(common), procedures):
            for p_point in p.points(common):
                pair = id(m), id(p), repr((m_point, p_point))
                if pair not in done:  # a shared axis that neither of the two takes
                    done.add(pair)
                    yield m, m_point, p, p_point


def _expand(content: Mapping[str, Any], folder: Path, title: str) -> Grid:
    lowered = {str(key).lower(): value for key, value in content.items()}
    _require_known_form(lowered)
    procedures, models = (_entries(kind, lowered.get(f"{kind}s"), folder) for kind in ("procedure", "model"))
    of_procedures = {key for entry in procedures for key in entry.accepts if key in catalogue.CONTEXT_KEYS}
    models = [dataclasses.replace(entry, accepts=entry.accepts - of_procedures) for entry in models]
    top = _top_level(lowered, procedures + models)
    macroreps = checks.whole("macroreps", top.get("macroreps", DEFAULT_MACROREPS), 1, checks.MOST_MACROREPS)
    seed = checks.seed(top["seed"]) if "seed" in top else None
    expansion = _Expansion(folder, top.get("max_observations"), checks.flag("sharp", top.get("sharp", False)))
    shared = {key: value for key, value in top.items() if key not in _SETTINGS}
    for pair in _pairs(_axes(shared, [entry.maker for entry in procedures]), models, procedures):
        expansion.add(*pair)
    if problems := expansion.problems:
        raise InputError(f"{len(problems):,} of its cells cannot run:\n  " + checks.first_few(problems, 5, "\n  "))
    for kind, points in expansion.points.items():
        _name_series(expansion.cells, kind, points)
    return Grid(str(top.get("title", title)), seed, macroreps, expansion.cells, _identify(expansion.cells))


def load_grid(study: Any) -> Grid:
    """From a TOML file, or a dict of the same shape in which procedures and models may also be objects."""
    if isinstance(study, Mapping):
        return _expand(study, Path(), "Study")
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"study must be the path of a TOML file, or a dict; got {checks.show(study)}")
    path = Path(study)
    raw = read_bytes(path, 20_000_000)
    try:
        text, guessed = decode(raw, path)
    except InputError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    try:
        content = tomllib.loads(text)
        if guessed and not repr(content).isascii():  # in a comment, a wrong guess does no harm
            raise InputError("its code page is not marked, so its letters are in doubt; save it as UTF-8")
        return _expand(content, path.parent, path.stem)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; use straight quotation marks" if set(text) & set("“”‘’") else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
