"""A policy and its parameters in one word, such as ``simple-control,alpha=0.3,every=2``."""

import re

from scenarios.reading.settings import parse_setting

_BEFORE_A_PARAMETER = re.compile(r",(?=\s*\w+\s*=)")


def split_variant(text: str) -> tuple[str, dict[str, object]]:
    name, *pairs = _BEFORE_A_PARAMETER.split(text)
    return name.strip(), dict(map(parse_setting, pairs))
