"""A MkDocs hook that keeps each page at its path in the repository.

A relative link then works both in the plain file and on the site, also where it leaves docs/.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_PAGES = ("README.md", "CONTRIBUTING.md", "CHANGELOG.md", "config/README.md", "docs/**/*.md")
_LINK_TARGET = re.compile(r"\]\(([^)#:\s]+)[)#]")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages, and the pictures and source files that they link to."""
    root = Path(config.config_file_path).parent
    pages = {page for pattern in _PAGES for page in root.glob(pattern)}
    linked = {
        Path(os.path.normpath(page.parent / target))
        for page in pages
        for target in _LINK_TARGET.findall(page.read_text(encoding="utf-8"))
    }
    for path in sorted(pages | linked):
        if path.is_file() and path.is_relative_to(root):
            name = path.relative_to(root).as_posix()
            files.append(File(name, str(root), config.site_dir, config.use_directory_urls))
    return files
