"""MkDocs hooks, so that the same Markdown reads well in a clone and as a site.

The README, the changelog and the guide for contributors become pages. Any other file of the repository
that a page links to is copied into the site. A page that ``nav`` does not list joins the part that its
folder suggests.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
PAGES = {"README.md": "index.md", "CHANGELOG.md": "changelog.md", "CONTRIBUTING.md": "contributing.md"}
PARTS = {"tutorials": "Tutorials", "plants": "The models", "api": "Reference"}
LINK = re.compile(r"(?:(?<=\]\()|(?<=<img src=\"))(?![a-z]+:|#)[^)#\"\s]+")
CODE = re.compile(r"(^```.*?^```$|`[^`\n]*`)", re.M | re.S)


def on_config(config):
    listed = str(config.nav)
    for path in sorted((ROOT / "docs").rglob("*.md")):
        name = path.relative_to(ROOT / "docs").as_posix()
        if f"'{name}'" not in listed:
            part = PARTS.get(path.parent.name, "How-to guides")
            next(entry[part] for entry in config.nav if part in entry).append(name)


def on_files(files, config):
    for source, name in PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    for page in files.documentation_pages():
        for link in LINK.findall(CODE.sub("", page.content_string)):
            target = _target(page.src_uri, link)
            name = _in_site(target)
            if name.startswith("source/") and target.exists() and not files.get_file_from_path(name):
                listing = "\n".join(sorted(p.name for p in target.glob("*.*"))) if target.is_dir() else None
                origin = {"content": listing} if target.is_dir() else {"abs_src_path": str(target)}
                files.append(File.generated(config, name, inclusion=InclusionLevel.NOT_IN_NAV, **origin))


def on_page_markdown(markdown, page, config, files):
    here = page.file.src_uri

    def moved(link):
        return posixpath.relpath(_in_site(_target(here, link[0])), posixpath.dirname(here) or ".")

    parts = CODE.split(markdown)
    return "".join(part if index % 2 else LINK.sub(moved, part) for index, part in enumerate(parts))


def _target(page, link):
    """The file of the repository that a link on a page leads to."""
    return ((ROOT if page in PAGES.values() else (ROOT / "docs" / page).parent) / link).resolve()


def _in_site(target):
    """Its path in the site. Source code is shown as text, and a folder as the list of its files."""
    name = target.relative_to(ROOT).as_posix()
    if name in PAGES or name.startswith("docs/"):
        return PAGES.get(name) or name.removeprefix("docs/")
    return f"source/{name}" + ".txt" * (target.suffix != ".ipynb")
