"""Which names, or API numbers, in two tables are of one well."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

# What a file's name adds to its well's, before or after it. A date or a version may follow.
_FILE_WORD = (
    r"(?:actual|final|definitive|def|(?:dev|dir|well)?(?:surveys?|surv|svy|srv)|deviation|dev|directional|dir|mwd|gyro|"
    r"(?:well)?(?:path|trace|logs?)|traj|trajectory|cpi|las|composite|petro|data|export|desvio|direc[ct]?ional|"
    r"tra[jy]e[ct]*oria|perfil|perfis|registros?)"
)
_FILE_WORDS = re.compile(
    rf"(?i)^(?:{_FILE_WORD}[\W_]+)+|(?:[\W_]+{_FILE_WORD})+(?:[\W_]+(?:v\d+|rev\d*|\d{{4}}[\d_-]*))*$"
)
_ORIGINAL = re.compile(
    r"(?i)|(st|bp)?0+|(well)?bore\W*0?1|o\.?h\.?|(orig(inal)?|main|parent|mother|principal)\.?[\s_]*(hole|(well)?bore)?"
)
_SIDETRACK = re.compile(r"(?i)(.*?[^\W_])(?:[\W_]+|(?<=\d))(?:st|sidetrack|bp|bypass|t(?=\d))[\W_]*\d*")
# A North Sea quadrant and block, which a field's own files leave out: 15/9-F-12 is F-12 there.
BLOCK = re.compile(r"^\s*([a-z]{2}[\s_]+)?[0-9]+[/_][0-9]+[a-z]?-(?=[a-z]+\W?[0-9])", re.IGNORECASE)


def match_wells(names: Iterable[str], known: Iterable[str]) -> dict[str, list[str]]:
    """For each name, the `known` ones that it may stand for. Only a list of one is a match.

    An exact match comes first. Then case, accents, spaces and punctuation are ignored, but not where numbers start and
    end. An API number of 10 digits is the original hole's, and the event code of one of 14 is ignored. Last, leading
    zeros, missing separators, a file name's ending such as _ACTUAL, and a missing block are allowed for, if no other
    name has the well.

    >>> match_wells(["f15d", "1-12", "4902510397"], ["F-15 D", "11-2", "49-025-10397-00", "49-025-10397-01"])
    {'1-12': [], '4902510397': ['49-025-10397-00'], 'f15d': ['F-15 D']}
    """
    known = sorted(set(known) - {""})
    found: dict[str, list[str]] = {name: [] for name in sorted(set(names))}
    for key in (str, spelling, _without_zeros, _run_together, _without_ending, _without_block):
        if all(found.values()):
            break
        index: dict[str, list[str]] = {}
        for one in known:
            index.setdefault(key(one), []).append(one)
        index.pop("", None)
        new = {name: index.get(key(name), []) for name, matches in found.items() if not matches}
        if key is _run_together:
            # 1-12 is not 11-2, though either may be written 112.
            new = {name: [one for one in ones if name.isalnum() or one.isalnum()] for name, ones in new.items()}
        if key is _without_block:
            new = {name: [one for one in ones if not all(map(BLOCK.match, (name, one)))] for name, ones in new.items()}
        if key not in (str, spelling):
            claims: dict[str, set[str]] = {}
            for name, matches in (*found.items(), *new.items()):
                for one in matches:
                    claims.setdefault(one, set()).add(spelling(name))
            new = {name: ones for name, ones in new.items() if all(len(claims[one]) == 1 for one in ones)}
        found.update(new)
    return found


def api_number(name: str) -> str:
    """The 12 digits of the wellbore, or '' if the name is no API number. One held as a number lost its leading 0."""
    text = re.sub(r"(?<=[0-9]{9})\.0$", "", name.strip())
    if not re.fullmatch(r"[0-9]{9,14}|[0-9]{2}[-\s._/]?[0-9]{3}[-\s._/]?[0-9]{5}([-\s._/]?[0-9]{2}){0,2}", text):
        return ""
    digits = re.sub(r"[^0-9]", "", text)
    return ("0" * (len(digits) % 2) + digits + "00")[:12]


def spelling(name: str) -> str:
    """The same for all spellings of a name that certainly are one well's."""
    return api_number(name) or " ".join(_parts(name))


def look_alikes(names: Iterable[str], known: Iterable[str]) -> dict[str, list[str]]:
    """To suggest, never to join: another hole from the same head, or a name with more parts at either end."""

    def stems(name: str) -> list[str]:
        parts = _without_ending(name).split()
        shorter = [parts[start:] for start in range(1, len(parts) - 1)] + [parts[:end] for end in range(2, len(parts))]
        return [api_number(name)[:10]] if api_number(name) else [" ".join(one) for one in (parts, *shorter)]

    wholes: dict[str, set[str]] = {}
    shortened: dict[str, set[str]] = {}
    for one in set(known) - {""}:
        wholes.setdefault(stems(one)[0], set()).add(one)
        for stem in stems(one):
            shortened.setdefault(stem, set()).add(one)
    return {
        name: sorted(shortened.get(stems(name)[0], set()).union(*(wholes.get(stem, ()) for stem in stems(name))))
        for name in names
    }


def without_file_words(name: str) -> str:
    """
    >>> [without_file_words(name) for name in ("Q-7_SURV", "dev_Q-7", "Q-7 final survey 2020-03-01", "Q-7 pilot")]
    ['Q-7', 'Q-7', 'Q-7', 'Q-7 pilot']
    """
    rest = _FILE_WORDS.sub("", name)
    return name if not rest or (rest.isdigit() and name.endswith(rest)) else rest


def original_hole(name: str) -> str:
    """The well that a name marks as sidetracked, or ''.

    >>> [original_hole(name) for name in ("A-1 ST2", "15/9-F-11 T2", "49-025-10397-01", "WEST 1")]
    ['A-1', '15/9-F-11', '490251039700', '']
    """
    if digits := api_number(name):
        return "" if digits.endswith("00") else digits[:10] + "00"
    match = _SIDETRACK.fullmatch(name)
    return match[1] if match else ""


def bore_names(wells: Sequence[str], bores: Sequence[str]) -> list[str] | None:
    """Each row's hole, from its well and its wellbore. None if the bores are only other names of the wells.

    >>> bore_names(["A", "A", "A", "B"], ["OH", "ST1", "A ST2", ""])
    ['A', 'A ST1', 'A ST2', 'B']
    """

    def joined(well: str, bore: str) -> str:
        if not well or _ORIGINAL.fullmatch(bore):
            return well
        parts, own = " ".join(["", *_parts(bore), ""]), " ".join(["", *_parts(well), ""])
        is_whole_name = own in parts or re.match(rf"(?i){re.escape(well)}[\W_]", bore)
        return bore if is_whole_name else f"{well} {bore}"

    names = {pair: joined(*pair) for pair in set(zip(wells, bores))}
    is_one_to_one = len(names) == len(set(wells)) == len(set(bores))
    is_marked = any(name == well or len(bore) < 3 or original_hole(name) for (well, bore), name in names.items())
    return None if is_one_to_one and not is_marked else [names[pair] for pair in zip(wells, bores)]


def are_kin(name: str, other: str) -> bool:
    """Whether two holes are named as of one well: F-11 A, F-11 B and F-11, but not F-11 and F-12."""

    def stem(one: str) -> list[str]:
        parts = spelling(original_hole(one) or one).split()
        return parts[:-1] if len(parts) > 1 and parts[-2].isdigit() and not parts[-1].isdigit() else parts

    return stem(name) == stem(other)


def _without_ending(name: str) -> str:
    return _without_zeros(without_file_words(name))


def _without_block(name: str) -> str:
    return _without_ending(BLOCK.sub("", name))


def _parts(name: str) -> list[str]:
    """Runs of letters and of digits. The country before a North Sea block, as in NO 15/9-F-12, is no part of a name."""
    text = "".join(one for one in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(one))
    text = re.sub(r"^\s*(no|uk|gb|dk|nl)[\s_]+(?=[0-9]+[/_][0-9])", "", text)
    parts = (re.sub(r"[\W_]", "", part) for part in re.findall(r"[0-9]+|[^0-9]+", text))
    return [part for part in parts if part]


def _without_zeros(name: str) -> str:
    return " ".join(part.lstrip("0") or "0" for part in _parts(name))


def _run_together(name: str) -> str:
    return "".join(_parts(name))
