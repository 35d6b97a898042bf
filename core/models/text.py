"""Reading the model text. It is parsed, never evaluated, and a mistake is pointed at."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NoReturn

from ..runtime.errors import InputError
from ..runtime.language import tr
from .model import Model, Structure, require_valid
from .shapes import SHAPES

_NUMBER = r"(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:e[+-]?\d+)?"
_INFINITY = r"inf(?:inity)?|∞"
_WORD = r"[^\W\d]+(?:[ -]+[^\W\d]+)*"
_LABEL = r'(?:"(?:[^"]|"")*"|[^:;\n"]+):'
_NAMES = {
    name.casefold().replace(" ", ""): key
    for key, shape in SHAPES.items()
    for name in (key, shape.title, *shape.aliases)
}


def parse_model(text: str, name: str | None = None) -> Model:
    """One variable's model. From a `text` with several labelled models, the one called `name`, or else `1`.

    >>> str(parse_model("0,05 Nugget + 8*exp(scale=650)"))
    '0.05 nug + 8 exp(1950)'
    """
    models = parse_models(text)
    for label in ("", (name or "").casefold(), "1"):
        if label in models:
            return require_valid(models[label])
    if name is None and len(models) == 1:
        return require_valid(*models.values())
    raise InputError(
        tr(
            "The text has models for {}, but none for {}. Give one model without a label, or label it with the "
            "field's name.",
            ", ".join(models),
            name or tr("one variable"),
        )
    )


def without_comments(text: str) -> str:
    return re.sub(r"(?m)(?<!\S)#.*", "", text)


def split_rescaling(text: str) -> tuple[str, bool]:
    """The text with any `secondary: rescaled` blanked out, and whether it was there."""
    rest, count = re.subn(r"\bsecondary\s*:\s*rescaled\b", lambda match: " " * len(match[0]), text, flags=re.IGNORECASE)
    return rest, count > 0


def parse_models(text: str) -> dict[str, Model]:
    """Every model of a text by its label in lower case; a lone model without one is under ''."""
    reader = _Reader(split_rescaling(text)[0])
    models: dict[str, Model] = {}
    while not reader.at_end():
        if reader.take(";"):
            continue
        start = reader.position
        label = _label(reader)
        if label in models or (models and "" in (label, *models)):
            reader.fail(tr("join structures with +, and give each of several models its own label"), start)
        models[label] = _model(reader)
    if not models:
        raise InputError(tr("The model text is empty. Type one such as 0.05 nug + 0.59 sph(900)."))
    return models


def labelled_text(models: Mapping[str, Model]) -> str:
    """The text that `parse_models` reads back."""

    def label(name: str) -> str:
        return name if re.fullmatch(r"\w([\w .-]*\w)?", name) else '"{}"'.format(name.replace('"', '""'))

    return "; ".join(f"{label(name)}: {model}" for name, model in models.items())


class _Reader:
    def __init__(self, text: str) -> None:
        # Word processors turn hyphens into dashes.
        self.text = re.sub("[−–]", "-", text)
        self.position = 0

    def skip_blanks(self) -> None:
        self._match(r"(?:[\s\ufeff\u200b]|(?<!\S)#.*)*")

    def take(self, pattern: str) -> str:
        """The next text if it matches, else ''."""
        self.skip_blanks()
        return self._match(pattern)

    def _match(self, pattern: str) -> str:
        match = re.compile(pattern, re.IGNORECASE).match(self.text, self.position)
        self.position = match.end() if match else self.position
        return match[0] if match else ""

    def at_end(self) -> bool:
        self.skip_blanks()
        return self.position == len(self.text)

    def number(self, what: str) -> float:
        sign = -1 if self.take("[+-]?") == "-" else 1
        if self.take(_INFINITY):
            return sign * float("inf")
        start = self.position
        if self.text.startswith("?", start):
            self.fail(
                tr(
                    "a ? can be fitted only by “Variogram” or “Anisotropy”; run one of them, and use the model that "
                    "it gives"
                )
            )
        digits = self.take(_NUMBER) or self.fail(tr("expected {}", what))
        if re.fullmatch(r"0*[1-9]\d*,\d{3}", digits):
            self.fail(
                tr(
                    "{} is ambiguous: write {} or {}, and put x between two ranges",
                    digits,
                    digits.replace(",", ""),
                    digits.replace(",", "."),
                ),
                start,
            )
        return sign * float(digits.replace(",", "."))

    def fail(self, problem: str, position: int | None = None) -> NoReturn:
        at = self.position if position is None else position
        before, after = self.text[max(at - 60, 0) : at], self.text[at : at + 40]
        excerpt = " ".join(f"{before}▶{after}".split())
        raise InputError(tr("Cannot read the model at character {}, “{}”: {}.", at + 1, excerpt, problem.rstrip(".")))


def _label(reader: _Reader) -> str:
    label = reader.take(_LABEL)[:-1].strip()
    if label.startswith('"'):
        label = label[1:-1].replace('""', '"')
    cross = re.fullmatch(r"(\d+)\s*[x×]\s*(\d+)", label, re.IGNORECASE)
    return "x".join(sorted(cross.groups(), key=int)) if cross else label.casefold()


def _model(reader: _Reader) -> Model:
    structures = [_structure(reader)]
    while reader.take(r"\+") or reader.text.startswith("-", reader.position):
        structures.append(_structure(reader))
    return Model(tuple(structures))


def _structure(reader: _Reader) -> Structure:
    reader.skip_blanks()
    start = reader.position
    sill = reader.number(tr("a sill, as in 0.59 sph(900)"))
    reader.take(r"[*×·]")
    reader.skip_blanks()
    name_start = reader.position
    shape = _NAMES.get(re.sub("[ -]", "", reader.take(_WORD)).casefold())
    if shape is None:
        reader.fail(tr("expected a structure, one of {}", ", ".join(SHAPES)), name_start)
    arguments = _arguments(reader, shape) if reader.take(r"\(") else {}

    if shape == "nug":
        if any(arguments.values()):
            reader.fail(tr("the nugget has no range: write it as 0.05 nug"), name_start)
        arguments = {}
    elif "range" not in arguments and shape not in ("pow", "lin"):
        reader.fail(tr("give the range, as in {}(900)", shape), name_start)
    is_scale = arguments.pop("is_scale", False)
    try:
        part = Structure(shape, sill, **arguments)
    except InputError as error:
        reader.fail(str(error), start)
    if not is_scale:
        return part
    factor = SHAPES[shape].range_per_scale(part.parameter or 0.0)
    return replace(part, range=part.range * factor, minor=part.minor and part.minor * factor)


def _arguments(reader: _Reader, shape: str) -> dict[str, float]:
    rule = SHAPES[shape].parameter
    keys = {"": "range", "range": "range", "scale": "range", **({rule.name: "parameter"} if rule else {})}
    arguments: dict[str, float] = {}
    while not reader.take(r"\)"):
        if reader.at_end():
            reader.fail(tr("close the bracket"))
        start = reader.position
        key = reader.take(r"[^\W\d]+\s*=").rstrip("=").strip().casefold()
        if keys.get(key, "") in ("", *arguments):
            reader.fail(
                tr("{} takes one range or scale={}, then )", shape, tr(", and {}=", rule.name) if rule else ""), start
            )
        arguments[keys[key]] = reader.number(tr("a number for {}", key or tr("the range")))
        if key == "scale":
            arguments["is_scale"] = True
        if keys[key] == "range" and reader.take("[x×]"):
            arguments["minor"] = reader.number(tr("the minor range"))
            if not reader.take("@"):
                reader.fail(tr("give the major axis's azimuth, as in 1200 x 500 @ 35"))
            arguments["azimuth"] = reader.number(tr("an azimuth in degrees"))
            reader.take("[°º]")
        reader.take(",")
    return arguments
