"""One spelling for the names of columns, diseases, risks and categories."""

import re
import unicodedata


def snake_case(name: str) -> str:
    """``LungCancer`` and ``Lung cancer`` are ``lung_cancer``; ``Māori`` is ``maori``."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub("['\u2019]", "", plain)
    plain = re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z])", "_", plain)
    return re.sub(r"[\W_]+", "_", plain).strip("_").lower()
