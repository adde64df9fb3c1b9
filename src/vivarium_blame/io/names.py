"""One spelling for the names of columns, diseases, risks and categories."""

import re
import unicodedata


def snake_case(name: str) -> str:
    """``LungCancer`` and ``Lung cancer`` are ``lung_cancer``; ``Māori`` is ``maori``."""
    plain = re.sub("[\u0300-\u036f'\u2019]", "", unicodedata.normalize("NFKD", name))
    plain = unicodedata.normalize("NFC", plain)
    plain = re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z])", "_", plain)
    return re.sub(r"[\W_]+", "_", plain).strip("_").lower()
