site_name: polydesal
site_description: Design, cost and control plants that make fresh water with power, heat and cooling
use_directory_urls: false # so that the built site also opens from a folder
strict: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/island-plant.md
      - tutorials/log-to-control.md
      - tutorials/research-study.md
  - How-to guides:
      - Write a case: case-files.md
      - Bring your own data: input-tables.md
      - Optimise and calibrate: optimize-and-calibrate.md
      - Design a site's supply: plants/supply-design.md
      - Operate a site's supply: plants/supply-control.md
      - Set tariffs, finance and currency: money.md
      - Replay and fit a log: plants/med-logs.md
      - Control a distiller: plants/med-control.md
      - Run a sweep: sweeps.md
      - Read, share and compare results: reports.md
      - Work in Python and Jupyter: python.md
      - Extend polydesal: extending.md
      - Get past an error: troubleshooting.md
  - The models:
      - plants/supply.md
      - plants/supply-site.md
      - plants/med.md
      - plants/med-dynamic.md
      - plants/membranes.md
      - plants/membranes-day.md
      - plants/cchp-hybrid.md
      - plants/gas-turbine.md
      - plants/chiller.md
      - plants/cgam.md
      - plants/hdh.md
      - exergy.md
      - properties.md
      - validation.md
      - not-reproduced.md
  - Reference:
      - command.md
      - case-keys.md
      - Python API:
          - api/package.md
          - api/plants.md
          - api/units.md
      - solver.md
      - benchmarks.md
      - Changelog: changelog.md
      - Contributing: contributing.md

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

hooks: [tools/manual_hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            show_attribute_values: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
