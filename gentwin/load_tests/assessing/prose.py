"""An assessment's sentences for a client, who has no use for flags, keys and file names."""

import re

from gentwin.load_tests.assessing.results import Findings

_FOR_THE_OPERATOR = re.compile(r"(?<!\S)--[a-z]|params\.yaml|`|\b(channels|generator)\.[a-z]")
_SENTENCE_END = re.compile(r"(?<=\.) (?=\D)")
_PLAINER = {
    r"; give --rating": "",
    r"\bvoltage_v\b": "voltage",
    r"\bfrequency_hz\b": "frequency",
    r"\bp_kw\b": "active power",
    r"\bq_kvar\b": "reactive power",
    r"Took the commands from .*, each": "Took the loads from a separate list, each",
}


def for_a_client(note: str) -> str:
    """A remedy stands in a sentence of its own, which is left out."""
    for pattern, words in _PLAINER.items():
        note = re.sub(pattern, words, note)
    kept = (each for each in _SENTENCE_END.split(note) if not _FOR_THE_OPERATOR.search(each))
    return " ".join(each[:1].upper() + each[1:] for each in kept)


def limits_words(test: Findings) -> str:
    preset = re.match(r"preset ([\w-]+)", test.limits_name)
    alone = f", for {test.layout.outputs[0].title.lower()} alone" * (len(test.layout.outputs) < 2)
    return f"the {preset[1] if preset else 'specified'} limits{alone}"
