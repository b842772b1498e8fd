site_name: mcrel
site_description: Power-system reliability by sequential Monte Carlo simulation
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            inherited_members: true
nav:
  - index.md
  - Worked studies:
      - tutorial.md
      - adequacy-study.md
      - network-study.md
      - feeder-study.md
  - Reference:
      - case-format.md
      - files.md
      - imports.md
      - outages.md
      - restoration.md
      - indices.md
      - reports.md
      - decisions.md
      - coherence.md
      - frequency-and-duration.md
      - reserve.md
      - survival.md
      - long-runs.md
      - api.md
      - glossary.md
      - upgrading.md
  - Methods:
      - simulation.md
      - storage.md
      - intervals.md
      - rare-events.md
      - dc-flow.md
      - exact.md
      - validation.md
      - benchmarks.md
      - architecture.md
