"""What a figure is of, in words."""

import re

from rands_fast.models.base import Model


def title_of(model: Model) -> str:
    name = type(model).__name__
    words = re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda capital: f" {capital[0].lower()}", name)
    return f"{words}, k = {model.k:,}"
