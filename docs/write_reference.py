"""Write docs/reference.md from the signatures and docstrings of everything public.

    python docs/write_reference.py

Annotations are left out, as each version of Python prints them in its own way.
"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, get_type_hints

import bayesevt

PAGE = Path(__file__).with_name("reference.md")
WIDTH = 100
INTRODUCTION = """\
# Reference

Everything public, after `import bayesevt as evt`. Results come from the calls that return them, and
only `Posterior` and `Estimate` have a name in `evt`. `make docs` writes this page from the
docstrings: edit those, and not the page."""
#: A section, and the parts of the package whose public names it holds.
SECTIONS = {
    "Records": ["io", "data"],
    "Thresholds": ["api.selection", "api.stability"],
    "Models": ["api"],
    "Priors": ["api.priors"],
    "Results": ["results"],
    "Figures and the report": ["plots", "report"],
    "PyMC": ["distributions", "model"],
    "Conversions": ["results.convert"],
    "Errors": ["errors"],
}


def is_ours(thing: Any) -> bool:
    return inspect.isclass(thing) and thing.__module__.startswith("bayesevt.")


def section_of(thing: Any) -> str:
    module = thing.__module__.removeprefix("bayesevt.")
    parts = {part: title for title, own in SECTIONS.items() for part in own}
    return parts.get(max(filter(module.startswith, parts), key=len, default=""), "")


def members(cls: type) -> dict[str, Any]:
    """Its public methods and properties. Those of a distribution are PyMC's to call."""
    if section_of(cls) == "PyMC":
        return {}
    owners = [vars(owner) for owner in reversed(cls.__mro__) if is_ours(owner)]
    return {
        name: member
        for name, member in sorted({k: v for owner in owners for k, v in owner.items()}.items())
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, property | cached_property))
    }


def exported() -> dict[str, Any]:
    """The names of `__all__`, with each module's own in place of the module."""
    found = {}
    for name in bayesevt.__all__:
        thing = getattr(bayesevt, name)
        if inspect.ismodule(thing):
            found |= {f"{name}.{inner}": getattr(thing, inner) for inner in thing.__all__}
        else:
            found[name] = thing
    return found


def returned(thing: Any) -> Iterator[type]:
    """The results that a function or a class's methods give, and their subclasses."""
    for function in members(thing).values() if inspect.isclass(thing) else [thing]:
        result = getattr(function, "__annotations__", {}).get("return")
        if isinstance(result, str):
            result = get_type_hints(function)["return"]
        if is_ours(result) and section_of(result) in ("Results", "Thresholds"):
            yield result
    if thing in (bayesevt.Posterior, bayesevt.Estimate):  # with covariates, fits are of a subclass
        yield from filter(is_ours, thing.__subclasses__())


def public() -> dict[str, Any]:
    """What is exported, and every result that can be reached from it."""
    found = exported()
    for thing in (queue := list(found.values())):
        for result in returned(thing):
            if result not in queue:
                queue.append(result)
                found[result.__name__] = result
    return found


def signature(name: str, function: Any) -> str:
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = name + str(inspect.Signature(bare)).replace("'", '"')
    lines = textwrap.fill(call, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return f"```text\n{lines}\n```"


def escaped(text: str) -> str:
    """Outside code, * and < would be taken for markup."""
    return re.sub(
        r"(`+).*?\1|[*]|<(?=\S)", lambda m: m[0] if m[1] else f"\\{m[0]}", text, flags=re.S
    )


def markdown(docstring: str | None) -> Iterator[str]:
    """Its paragraphs. Some have a table, or sections in NumPy's style."""
    for paragraph in filter(None, inspect.cleandoc(docstring or "").split("\n\n")):
        if paragraph.startswith("    "):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
        elif paragraph.startswith(">>> "):
            yield f"```pycon\n{paragraph}\n```"
        elif paragraph.startswith("==="):
            rows = re.sub(r"\n +", " ", paragraph).splitlines()[1:-1]
            yield escaped("\n".join("- " + re.sub(r"  +", ": ", row, count=1) for row in rows))
        elif section := re.fullmatch(r"([\w ]+)\n-+\n(.*)", paragraph, re.DOTALL):
            title, text = section.groups()
            yield f"{title}:"
            if title in ("Examples", "References") or "\n " not in text:
                yield from markdown(text)
            else:  # names, each with its meaning indented below it
                text = re.sub(r"(?m)^(\S.*?)( : .*)?$", r"- `\1`:", text)
                yield escaped(re.sub(r"\n +", " ", text))
        else:
            yield escaped(paragraph)


def docstring_of(cls: type, name: str) -> str | None:
    """A member's own docstring, or that of the member which it overrides."""
    versions = (
        vars(owner)[name] for owner in cls.__mro__ if is_ours(owner) and name in vars(owner)
    )
    return next((member.__doc__ for member in versions if member.__doc__), None)


def link(heading: str, text: str) -> str:
    return f"[`{text}`](#{heading.replace('.', '').lower()})"


def entry(name: str, thing: Any, described: dict[Any, str]) -> Iterator[str]:
    """`described` holds the heading of each member so far, so that a shared one stands once."""
    yield f"### `{name}`"
    if not inspect.isclass(thing):
        yield signature(f"evt.{name}", thing)
        yield from markdown(thing.__doc__)
        return
    is_made = section_of(thing) in ("Records", "Models")
    if section_of(thing) == "PyMC":
        yield signature(f"evt.{name}.dist", thing.dist)
    elif is_made:
        yield signature(f"evt.{name}", thing)
    yield from markdown(thing.__doc__)
    if not dataclasses.is_dataclass(thing):
        yield from markdown(thing.__init__.__doc__ if is_made else None)
    elif not is_made:
        yield f"Attributes: {', '.join(f'`{field.name}`' for field in dataclasses.fields(thing))}."
    own = members(thing)
    if shared := [
        link(described[member], key) for key, member in own.items() if member in described
    ]:
        yield textwrap.fill(f"As above: {', '.join(shared)}.", WIDTH, break_on_hyphens=False)
    for key, member in own.items():
        if member not in described:
            described[member] = f"{name}.{key}"
            yield f"#### `{name}.{key}`"
            if inspect.isfunction(member):
                yield signature(key, member)
            yield from markdown(docstring_of(thing, key))


def page() -> str:
    things, names = public(), exported()
    contents, body, described = ["| section | names |", "|---|---|"], [], dict[Any, str]()
    for title in SECTIONS:
        here = [name for name, thing in things.items() if section_of(thing) == title]
        here.sort(key=lambda name: (not inspect.isclass(things[name]), name not in names, name))
        contents.append(f"| {title} | {', '.join(link(name, name) for name in here)} |")
        body.append(f"## {title}")
        for name in here:
            body += entry(name, things[name], described)
    return "\n\n".join([INTRODUCTION, "\n".join(contents), *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
