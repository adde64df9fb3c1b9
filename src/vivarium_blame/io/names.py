"""One spelling for the names of columns, diseases, risks and categories."""

import re
import unicodedata


def snake_case(name: str) -> str:
    """A name in snake_case without accents: ``LungCancer`` is ``lung_cancer``, and ``Māori`` ``maori``."""
    plain = re.sub("[\u0300-\u036f'\u2019]", "", unicodedata.normalize("NFKD", name))
    plain = unicodedata.normalize("NFC", plain)
    plain = re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z])", "_", plain)
    return re.sub(r"[\W_]+", "_", plain).strip("_").lower()
