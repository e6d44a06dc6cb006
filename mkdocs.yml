# `make docs` builds this into site/, which works from the disk and fetches nothing.
site_name: brianreach
strict: true
exclude_docs: |
  *.py
  !examples/*.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra:
  generator: false
  polyfills: [building/iframe-worker.js]
extra_css: [building/style.css]

hooks: [docs/building/hooks.py]
plugins:
  - search:
      separator: '[\s\-_.,:=()]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [build/reference]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 96
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences  # with no fence for Mermaid, whose script the theme would fetch
  - tables
  - toc: {permalink: true, toc_depth: 3}

nav:
  - Start: index.md
  - install.md
  - recipes.md
  - Ways in:
      - analyse-a-recording.md
      - reproduce-a-paper.md
      - build-a-model.md
      - test-a-decoder.md
      - twin.md
  - The spiking loop:
      - spiking-cortex.md
      - lifelike.md
      - learning.md
      - sessions.md
      - look-inside.md
      - extend-the-loop.md
  - The five papers:
      - redish1994.md
      - bullock1998.md
      - moran1999.md
      - ayaso2002.md
      - rokni2012.md
  - Data:
      - data.md
      - formats.md
      - checks.md
      - recording.md
      - export.md
  - Analysing:
      - analysis.md
      - results.md
      - leads.md
      - population.md
      - compare.md
      - analysis-rules.md
  - Simulating:
      - running.md
      - brian2.md
      - sweeps.md
      - limbs.md
      - arm.md
      - performance.md
  - Reference:
      - reference/settings.md
      - reference/core.md
      - reference/analysis.md
      - reference/models.md
      - reference/circuits.md
      - reference/protocols.md
  - About:
      - upgrading.md
      - glossary.md
      - references.md
      - development.md
