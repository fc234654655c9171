"""The studies that come with the package, each with the files that it needs and the credit for them."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Example:
    path: Path
    title: str
    description: str
    inputs: tuple[str, ...]

    def files(self) -> dict[str, str]:
        """Each text by its file name: the study, its inputs, their licences, its sets of priors, and the credit."""
        paths = [self.path, *(self.path.with_name(name) for name in self.inputs)]
        extras = [*(path.with_suffix(".LICENSE") for path in paths), self.path.with_stem(f"{self.path.stem}_priors")]
        texts = {path.name: path.read_text(encoding="utf-8") for path in (*paths, *filter(Path.exists, extras))}
        return texts | {f"{self.path.stem}.credit.md": self._credit(list(texts))}

    def _credit(self, names: list[str]) -> str:
        """Its own description, and the entries of the folder's README that are about its files."""
        section = (folder() / "README.md").read_text(encoding="utf-8").partition("## Credit\n")[2]
        terms, *entries = re.split(r"\n(?=- `)", section)
        own = "\n".join(entry.strip() for entry in entries if entry.split("`")[1] in names)
        return "\n\n".join(filter(None, [f"# {self.title}", self.description, own and terms.strip(), own])) + "\n"


def folder() -> Path:
    """An installed package holds the examples. In a checkout they lie beside it."""
    package = Path(__file__).parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def examples() -> dict[str, Example]:
    """By name, with those of the top folder first."""
    found = {}
    for path in (*sorted(folder().glob("*.toml")), *sorted(folder().glob("*/*.toml"))):
        study = tomllib.loads(path.read_text(encoding="utf-8"))
        if "model" in study:
            inputs = tuple(log["file"] for log in study.get("logs", []))
            inputs += (study["model"]["file"],) if "file" in study["model"] else ()
            found[path.stem] = Example(path, study.get("title", path.stem), study.get("description", ""), inputs)
    return found
