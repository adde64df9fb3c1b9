"""The one reader of users' YAML."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from loguru import logger

from vivarium_blame import limits
from vivarium_blame.errors import BlameError, refuse
from vivarium_blame.io.schema import plain_number
from vivarium_blame.io.text_file import decode, read_bytes

TAG = "tag:yaml.org,2002:"
OCTAL_OR_CLOCK = re.compile(r"[-+]?(0[0-9_]+|[0-9_]+(:[0-9._]+)+)")

Loader: Any = type("Loader", (getattr(yaml, "CSafeLoader", yaml.SafeLoader),), {})
# YAML 1.1 takes 1e-3 and 1.5e3 for text.
Loader.add_implicit_resolver(
    f"{TAG}float", re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][-+]?[0-9]+$"), list("-+0123456789.")
)


def read_yaml(path: Path) -> dict[Any, Any]:
    """The mapping in a YAML file. Whatever YAML would drop or misread in silence is refused."""
    path = Path(path)
    text, notes = decode(read_bytes(path, limits.YAML_BYTES), path)
    for note in notes:
        logger.warning(note)
    _refuse_stray_characters(text, path)
    loader = Loader(text)
    try:
        _refuse_oversize(text, path)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise BlameError(f"{path} holds no settings. Write them as 'key: value' lines.")
        refuse(f"{path}, {problem}" for problem in _problems(root, loader, set()))
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        raise BlameError(_explain(error, text, path)) from error
    finally:
        loader.dispose()


def _refuse_stray_characters(text: str, path: Path) -> None:
    # A no-break space, as pasted from a web page, looks like indentation but becomes part of the key.
    found = yaml.reader.Reader.NON_PRINTABLE.search(text) or re.search(r"(?m)^[ -]*(\w+:)?\xa0", text)
    if found:
        line = text.count("\n", 0, found.end()) + 1
        raise BlameError(
            f"{path}, line {line}: there is an invisible character "
            f"(U+{ord(found[0][-1]):04X}). Type the line again, with ordinary spaces."
        )


def _refuse_oversize(text: str, path: Path) -> None:
    """Count the values that aliases would expand to, without building any."""
    count = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise BlameError(f"{path}: the alias *{event.anchor} is inside its own anchor. Remove it.")
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
            limits.check_limit(len(opened), limits.YAML_DEPTH, f"levels in {path}", "Nest it less deeply.")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        else:
            count += 1
        if count > limits.YAML_VALUES:
            raise BlameError(
                f"{path} expands past the limit of {limits.YAML_VALUES:,} values. "
                "Use fewer aliases, or split the file."
            )


def _problems(node: yaml.Node, loader: Any, seen: set[int]) -> Iterator[str]:
    if id(node) in seen:
        return
    seen.add(id(node))
    if split := list(_split_numbers(node)):
        yield from split
        return
    if isinstance(node, yaml.ScalarNode):
        yield from _misread_scalar(node, loader)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _problems(item, loader, seen)
    else:
        lines: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                yield f"line {line}: a key must be a plain name. Remove the brackets around it."
                continue
            if key.value in lines:
                yield f"line {line}: '{key.value}' is already given on line {lines[key.value]}. Keep one."
            lines[key.value] = line
            yield from _problems(key, loader, seen)
            yield from _problems(value, loader, seen)


def _split_numbers(node: yaml.Node) -> Iterator[str]:
    """A problem for each number that YAML splits: {size: 100,000} is a size of 100 and a key 000."""
    if not isinstance(node, yaml.CollectionNode) or not node.flow_style:
        return
    is_list = isinstance(node, yaml.SequenceNode)
    items = node.value if is_list else [item for pair in node.value for item in pair if item.value != ""]
    runs: list[list[yaml.Node]] = []
    for item in (item for item in items if isinstance(item, yaml.ScalarNode) and not item.style):
        if runs and item.start_mark.index == runs[-1][-1].end_mark.index + 1:
            runs[-1].append(item)
        else:
            runs.append([item])
    keys = set() if is_list else {id(key) for key, value in node.value if value.value == ""}
    for run in (run for run in runs if len(run) > 1):
        text = ",".join(item.value for item in run)
        # [100,200] is a fair list, but no number in one has a leading zero.
        is_split = re.search(r",0\d\d", text) if is_list else id(run[1]) in keys
        if is_split and re.fullmatch(r"[-+$\d.,%]+", text):
            plain = plain_number(text) or "it without commas"
            yield f"line {run[0].start_mark.line + 1}: YAML splits {text} at its comma. Write {plain}."


def _misread_scalar(node: yaml.ScalarNode, loader: Any) -> Iterator[str]:
    place = f"line {node.start_mark.line + 1}: '{node.value[:40]}'"
    if node.tag in (f"{TAG}str", f"{TAG}merge"):
        return
    try:
        value = loader.construct_object(node)
    except (ValueError, KeyError, AttributeError, IndexError):
        yield f"{place} is not a valid {node.tag.removeprefix(TAG)}. Correct it, or put it in quotes."
        return
    # 01 to 07 are the same in octal, and are common as months and days.
    if isinstance(value, int | float) and OCTAL_OR_CLOCK.fullmatch(node.value) and abs(value) > 7:
        yield f"{place} means {value} in YAML. Write a plain number with no leading zero, or use quotes."


def _explain(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    lines = text.split("\n")
    marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
    numbers = [min(mark.line, len(lines) - 1) for mark in marks] or [0]
    problem = error.problem or "this is not valid YAML"
    if error.context and numbers[0] != numbers[-1]:
        problem = f"{error.context} from line {numbers[0] + 1}, {problem}"
    if "\t" in lines[numbers[-1]]:
        hint = "Use spaces, not tabs."
    elif re.search("escape|hexa?decimal", problem):
        hint = "Put a path with backslashes in single quotes."
    elif "another document" in problem:
        hint = "Remove the second '---'."
    elif isinstance(error, yaml.constructor.ConstructorError):
        hint = "Use only plain numbers, text, lists and mappings."
    else:
        hint = (
            "Check the indentation, that each colon has a space after it, and that quotes and brackets close."
        )
    return f"{path}, line {numbers[-1] + 1}: {problem}. {hint}"
