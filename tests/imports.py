"""Checks the direction of imports, from the source text alone.

    python3 tests/imports.py [FOLDER...]

A module may import only from the rows above its own in docs/architecture.md. Under each FOLDER
(by default those of LAYERED), no files or sibling modules may import each other in a circle.
Names are followed through re-exports to the files that define them. Test modules do not count.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LAYERED = ["src/transform", "src/bin/partialis"]

# A module is named by its path under src/, so the library's root is ().
Name = tuple[str, ...]
CRATES: dict[Name, str] = {
    (): "src/lib.rs",
    ("bin", "partialis"): "src/bin/partialis/main.rs",
    ("bin", "standalone"): "src/bin/standalone.rs",
}

NOT_CODE = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \bb?r(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])'""",
    re.DOTALL | re.VERBOSE,
)
VISIBILITY = r"pub(?:\([^)]*\))?\s+"
TEST_ITEM = re.compile(
    rf"#\[cfg\((?:all\()?test\b[^\]]*\]\s*(?:#\[[^\]]*\]\s*)*(?:{VISIBILITY})?"
    r"(?:use\b[^;]*;|mod\s+\w+\s*[;{])"
)
USE = re.compile(rf"\b({VISIBILITY})?use\s+([^;]+);")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")


@dataclass
class Module:
    file: Path
    crate: Name
    # What each `use` calls a path, and every path that the code depends on.
    aliases: dict[str, Name]
    paths: list[Name]


def without_tests(code: str) -> str:
    while item := TEST_ITEM.search(code):
        end, depth = item.end(), int(item[0].endswith("{"))
        while depth:
            depth += {"{": 1, "}": -1}.get(code[end], 0)
            end += 1
        code = code[: item.start()] + code[end:]
    return code


def leaves(tree: str) -> Iterator[tuple[str, Name]]:
    """The names that the tree of a `use` brings in, each with its path."""
    prefixes: list[Name] = [()]
    for text, mark in re.findall(r"([^{},]*)([{},])", tree + ","):
        words = re.findall(r"\w+|\*", text)
        if mark == "{":
            prefixes.append((*prefixes[-1], *words))
        elif words:
            path = (*prefixes[-1], *(words[:-2] if "as" in words else words))
            path = path[:-1] if path[-1] == "self" else path
            yield words[-1] if "as" in words else path[-1], path
        if mark == "}":
            prefixes.pop()


def read(name: Name, file: Path, crate: Name) -> Iterator[tuple[Name, Module]]:
    """A module, and all that it declares."""
    # A folder without a mod.rs holds one module, with a file for each system.
    sources = [file] if file.exists() else sorted(file.parent.glob("*.rs"))
    text = "\n".join(source.read_text(encoding="utf-8") for source in sources)
    code = without_tests(NOT_CODE.sub(" ", text))
    body = re.sub(VISIBILITY, "", USE.sub("", code))
    module = Module(file, crate, {}, [tuple(path.split("::")) for path in PATH.findall(body)])
    words = set(re.findall(r"\w+", body))
    for is_export, tree in USE.findall(code):
        for alias, path in leaves(tree):
            module.aliases[alias] = path
            if not is_export or alias in words:
                module.paths.append(path)
    yield name, module
    folder = file.parent if name == crate or file.name == "mod.rs" else file.with_suffix("")
    for child in re.findall(r"\bmod\s+(\w+)\s*;", body):
        flat = folder / f"{child}.rs"
        yield from read((*name, child), flat if flat.exists() else folder / child / "mod.rs", crate)


def resolve(modules: dict[Name, Module], at: Name, path: Name) -> Name | None:
    """The module that defines what `path` means in module `at`, unless another crate does."""
    for index, word in enumerate(path):
        alias = modules[at].aliases.get(word)
        is_child = (*at, word) in modules
        # A function may have the name of the module that it is re-exported from.
        if alias and (index == len(path) - 1 or not is_child) and alias[0] != word:
            return resolve(modules, at, (*alias, *path[index + 1 :]))
        if is_child:
            at = (*at, word)
        elif word == "super":
            at = at[:-1]
        elif word == "crate":
            at = modules[at].crate
        elif word == "partialis" and index == 0:
            at = ()
        elif word != "self":
            return at if index else None
    return at


def against_rows(imports: list[tuple[Name, Name]], files: dict[Name, Path]) -> Iterator[str]:
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    table = manual.split("| `src/` |")[1].split("\n\n")[0]
    cells = re.findall(r"\n\|([^|]*)\|", table)
    rows = {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)`", cell)}
    for name in sorted({name[0] for name in files if name} - rows.keys()):
        yield f"src/{name} has no row in docs/architecture.md"
    for user, used in imports:
        if user and used and rows.get(used[0], -1) > rows.get(user[0], len(cells)):
            yield f"{files[user]} imports {files[used]}, from a row below its own"


def circles(imports: list[tuple[Name, Name]], files: dict[Name, Path], top: Name) -> Iterator[str]:
    # Each import counts between the two siblings where the paths part. A parent's own file is one.
    links: dict[Name, dict[Name, str]] = defaultdict(dict)
    for user, used in imports:
        if user[: len(top)] == used[: len(top)] == top:
            depth = next(n for n in range(1, len(user + used) + 1) if user[:n] != used[:n])
            ends = [name[:depth] if len(name) >= depth else (*name, "") for name in (user, used)]
            links[ends[0]].setdefault(ends[1], f"{files[user]} imports {files[used]}")

    found = set()
    for start in list(links):
        # Breadth first, so that the circle shown is the shortest.
        ways, seen = [[start]], set()
        for way in ways:
            if start in links[way[-1]]:
                if frozenset(way) not in found:
                    found.add(frozenset(way))
                    steps = (links[a][b] for a, b in zip(way, [*way[1:], start], strict=True))
                    yield "\n    ".join(["a circle:", *steps])
                break
            ways += [[*way, name] for name in links[way[-1]] if name not in seen]
            seen.update(links[way[-1]])


def main() -> int:
    modules = dict(it for name, file in CRATES.items() for it in read(name, ROOT / file, name))
    files = {name: module.file.relative_to(ROOT) for name, module in modules.items()}
    pairs = {(at, resolve(modules, at, path)) for at, it in modules.items() for path in it.paths}
    imports = sorted((user, used) for user, used in pairs if used is not None and used != user)
    faults = list(against_rows(imports, files))
    for folder in sys.argv[1:] or LAYERED:
        top = Path(folder).parts[1:]
        faults += circles(imports, files, top) if top in modules else [f"{folder} is no module"]
    print("\n".join(faults) or f"{len(imports)} imports among {len(modules)} files are in order")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
