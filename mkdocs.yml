# The manual as a site: `make docs` writes it to site/.
site_name: obct
site_description: Optimal binary classification trees
docs_dir: docs/site # holds the style only; the hook adds the pages, at their paths in the repository
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/site/pages.py]
watch: [docs, README.md, CONTRIBUTING.md, config]
use_directory_urls: false # so that the site opens from a folder, without a server

theme:
  name: readthedocs
  highlightjs: false # which would come from another host
  navigation_depth: 2
extra_css: [manual.css]
markdown_extensions:
  - toc: {permalink: true}
  - codehilite: {guess_lang: false, noclasses: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: README.md
  - docs/upgrading.md
  - CHANGELOG.md
  - Your own table:
      - docs/walkthrough-table.md
      - docs/walkthrough-fairness.md
      - docs/choosing.md
      - docs/proofs.md
      - docs/alternatives.md
      - docs/command-line.md
      - docs/python.md
      - docs/files.md
      - docs/columns.md
      - docs/category-sets.md
      - docs/exports.md
      - docs/saved-models.md
      - docs/constraints.md
  - Studies:
      - docs/walkthrough-study.md
      - docs/walkthrough-cut.md
      - docs/studies.md
      - config/README.md
      - docs/cluster.md
      - docs/gurobi.md
      - docs/report.md
      - docs/reproduction.md
      - docs/datasets.md
  - Methods:
      - docs/formulations.md
      - docs/search.md
      - docs/hull.md
      - docs/baselines.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md
      - docs/extending.md
      - docs/native.md
