"""Adds the repository's own pages to the manual's site, with links that work in both places."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT_PAGES = "CHANGELOG.md", "CONTRIBUTING.md"


def on_files(files, config):
    for name in ROOT_PAGES:
        text = (Path(config.config_file_path).parent / name).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown, **_):
    return re.sub(rf"\.\./({'|'.join(ROOT_PAGES)})", r"\1", markdown)
