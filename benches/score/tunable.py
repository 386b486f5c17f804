"""Builds a copy of the command line whose fitted constants can be set from the environment."""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MARK = r"// Fitted by benches/score/{script}\.py\.\n"
CONSTANT = re.compile(r"^const (\w+): f32 = (-?[\d_.e-]+);", re.MULTILINE)
GETTER = """#[allow(non_snake_case)] fn {name}() -> f32 {{
    static VALUE: std::sync::LazyLock<f32> = std::sync::LazyLock::new(|| {{
        std::env::var("{key}").map_or({value}, |value| value.parse().unwrap())
    }});
    *VALUE
}}"""


def marked(path: Path, source: str, script: str = r"\w+") -> Iterator[tuple[str, re.Match[str]]]:
    """Each constant between a mark and the next empty line, with its key: file.NAME."""
    module = path.parent.name if path.stem == "mod" else path.stem
    for mark in re.finditer(MARK.format(script=script), source):
        for match in CONSTANT.finditer(source, mark.end(), source.index("\n\n", mark.end())):
            yield f"{module}.{match[1]}", match


def sources() -> list[Path]:
    return sorted((ROOT / "src").rglob("*.rs"))


def constants(script: str) -> dict[str, float]:
    """Those that one script fits."""
    found = (marked(path, path.read_text(), script) for path in sources())
    return {key: float(match[2]) for matches in found for key, match in matches}


def store(values: dict[str, float]) -> None:
    """Writes the values into the sources."""
    for path in sources():
        source = changed = path.read_text()
        for key, match in marked(path, source):
            if values.get(key, float(match[2])) != float(match[2]):
                changed = changed.replace(match[0], f"const {match[1]}: f32 = {values[key]!r};")
        if changed != source:
            path.write_text(changed)


def build() -> Path:
    """Returns the binary. Each constant is read from the variable that its key names."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    copy = target / "tunable"
    copy.mkdir(parents=True, exist_ok=True)
    for entry in ROOT.iterdir():
        if entry.name not in ("src", "target", ".git") and not (copy / entry.name).exists():
            (copy / entry.name).symlink_to(entry)
    for path in (path for path in (ROOT / "src").rglob("*") if path.is_file()):
        content = path.read_bytes()
        if path.suffix == ".rs":
            source = content.decode()
            for key, match in list(marked(path, source)):
                source = re.sub(rf"\b{match[1]}\b", f"{match[1]}()", source.replace(match[0], "@@"))
                source = source.replace("@@", GETTER.format(name=match[1], key=key, value=match[2]))
            content = source.encode()
        twin = copy / path.relative_to(ROOT)
        if not twin.exists() or twin.read_bytes() != content:
            twin.parent.mkdir(parents=True, exist_ok=True)
            twin.write_bytes(content)
    options = ("codegen-units=64", "incremental=true")
    command = ["cargo", "build", "--quiet", "--release", "--target-dir", str(copy / "target")]
    command += ["--no-default-features", "--features", "cli", "--bin", "partialis"]
    command += [f"--config=profile.release.package.partialis.{option}" for option in options]
    subprocess.run(command, cwd=copy, check=True)
    return copy / "target/release/partialis"
