"""This module advises the user on the columns that a table lacks, and on those that are ignored."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from mcrel.formats.tabular.headers import loose_meaning, near_miss, slug
from mcrel.formats.tabular.numerals import PERCENT
from mcrel.formats.tabular.toml_text import toml_key, toml_value
from mcrel.model.notices import Information
from mcrel.model.problems import Problem, listed

FAILURE_KEYS = frozenset(("failure_rate_per_year", "mttf_hours", "failure_rate_per_km_year", "forced_outage_rate"))
REPAIR_KEYS = frozenset(("mttr_hours", "repair_rate_per_year"))
_SHOWN_HEADERS = 16
# These words in a header point to a key, the likeliest first. They only make suggestions.
_LIKELY = {
    "name": ("name", "resource|generator|unit|plant|station|duid|(^|_)(id|uid)$"),
    "bus": ("bus|node", "substation|zone|region|area"),
    "from_bus": ("from|bus_?0|start|source|sending", "(bus|node)_?[1a]$"),
    "to_bus": ("(^|_)to($|_)|tbus|end|target|receiving", "(bus|node)_?[12b]$"),
    "capacity_mw": (
        "^(?!.*(min|factor|cost|mwh|energy))(.*(nameplate|installed|existing|p_?max|p_nom|max_?cap))",
        "^(?!.*(min|factor|cost|mwh|energy))(.*(cap|rating|rate_?a|s_nom|leistung|puissance|power|size|(^|_)([mk]w|mva)$))",
    ),
    "power_mw": ("^(?!.*(min|factor|cost|wh|energy))(.*(p_nom|power|discharge|cap|(^|_)[mk]w$))",),
    "energy_mwh": ("^(?!.*(per|cost))(.*(wh|energy|e_nom))",),
    "peak_mw": ("peak|demand|load|p_set|^pd$|(^|_)[mk]w$",),
    "reactance_pu": ("^(br_)?x(_|$)|reactance",),
    "forced_outage_rate": ("(^|_)(w?e?ford?|fullout|full_outage)(_|$)|forced_outage_rate|unavail",),
    "mttf_hours": ("mttf|mtbf",),
    "mttr_hours": ("mttr|repair",),
    "failure_rate_per_year": ("failure|outage_?rate|outrate|lambda",),
}
_OUTAGE_WORDS = re.compile(
    r"outage|outrate|mtt[fr]|mtbf|fail|repair|avail|(full|part|partial)_?out|(^|_)w?e?ford?(_|$)"
)
_STATUS_WORDS = ("status", "in_service", "active", "retired", "operational_status", "operating_status")


def likely_headers(keys: Collection[str], titles: Sequence[str]) -> dict[str, str]:
    """Return the header that each key most likely has, for the keys that may have one."""
    found: dict[str, str] = {}
    for key in keys:
        free = [title for title in titles if title and title not in found.values()]
        matches = [title for title in free if loose_meaning(title, [key]) or near_miss(title, [key])]
        for pattern in _LIKELY.get(key, ()):
            matches += [title for title in free if re.search(pattern, slug(title))]
        if matches:
            found[key] = matches[0]
    return found


def _quoted(titles: Sequence[str]) -> str:
    more = f" and {len(titles) - _SHOWN_HEADERS} more" if len(titles) > _SHOWN_HEADERS else ""
    return ", ".join(map(repr, titles[:_SHOWN_HEADERS])) + more


def missing_columns(
    missing: Sequence[str], likely: Mapping[str, str], titles: Sequence[str], place: str
) -> Iterator[Problem]:
    """Yield one problem for each key. The last lists the headers, and the mapping that would mend them all."""
    for key in missing:
        hint = f"Name its column in columns, or give defaults = {{ {key} = … }}"
        if key == "name":
            hint = 'Name its column in columns, where "#row" stands for the number of the row'
        if key in likely:
            hint = f"It may be {likely[key]!r}"
        if key == missing[-1]:
            hint += f". The headers are {_quoted([title for title in titles if title])}"
        if key == missing[-1] and likely:
            hint += f". If the units are those of the keys, write columns = {toml_value(likely)} beside the file"
        yield Problem("is missing, as no column gives it", hint, place, key)


def passed_over_notice(source: str, titles: Sequence[str], given: Collection[str], keys: Collection[str]) -> str:
    """`titles` are those of the columns that are passed over, and `given` the keys that the table has."""
    absent = [key for key in keys if key not in given]
    hints = [hint for title in titles for hint in _hints(title, absent)]
    warnings = [
        *_reactance_warning(titles, absent),
        *_rating_warning(titles, absent),
        *_outage_warning(titles, given, keys),
        *hints,
    ]
    notice = " ".join([f"{source}: columns passed over: {_quoted(titles)}.", *warnings])
    return notice if warnings else Information(notice)


def _reactance_warning(titles: Sequence[str], absent: Collection[str]) -> Iterator[str]:
    if "reactance_pu" in absent and (likely := likely_headers(["reactance_pu"], titles)):
        yield (
            f"{likely['reactance_pu']!r} looks like a reactance. Without it these lines follow no DC flow and carry "
            f"whatever suits, which changes the model. If it is per unit, head it 'reactance_pu', or give "
            f"columns = {toml_value(likely)}."
        )


def _rating_warning(titles: Sequence[str], absent: Collection[str]) -> Iterator[str]:
    if (
        "reverse_capacity_mw" in absent
        and "capacity_mw" in absent
        and (likely := likely_headers(["capacity_mw"], titles))
    ):
        yield (
            f"{likely['capacity_mw']!r} looks like a rating. Without it these rows have no limit, which changes the "
            f"model. If it is in MW, give columns = {toml_value(likely)}."
        )


def _outage_warning(titles: Sequence[str], given: Collection[str], keys: Collection[str]) -> Iterator[str]:
    if "mttr_hours" not in keys:
        return
    outages = [repr(title) for title in titles if _OUTAGE_WORDS.search(slug(title))]
    can_fail = bool({*FAILURE_KEYS, "transitions", "forced_outage_rate_profile"} & set(given))
    if outages and can_fail:
        yield f"This drops what looks like further outage data: {listed(outages)}."
    elif outages:
        likely = likely_headers(["forced_outage_rate", "mttf_hours", "mttr_hours", "failure_rate_per_year"], titles)
        advice = f"columns = {toml_value(likely)}" if likely else "their keys in columns"
        yield (
            f"This drops what looks like outage data ({listed(outages)}), so that nothing in this table can fail. "
            f"To have it read, give {advice}."
        )
    elif not can_fail and "capacity_mw" in keys:
        yield "No column gives outage data, so that nothing in this table can fail; see defaults."


def _hints(title: str, absent: Collection[str]) -> Iterator[str]:
    """Say how to have a column read that would change the result."""
    if (match := loose_meaning(title, absent)) and match.key != "bus":
        header = f"{match.key} (%)" if match.factor == PERCENT else match.key
        converted = "" if match.factor in (1, PERCENT) else ", with its values in that unit"
        yield f"To have {title!r} read, head it {header!r}{converted}, or name it in columns."
    elif key := near_miss(title, absent):
        yield f"If {title!r} is {key}, name it in columns."
    elif slug(title) in _STATUS_WORDS:
        yield f"Every row is taken as in service, whatever its {title!r}; see where = {{ {toml_key(title)} = … }}."
