# The manual as a site: ./run docs builds it into site/, and ./run docs serve shows it.
site_name: shellheat
site_description: Exact heat-conduction solutions, and verification of solvers against them
strict: true
use_directory_urls: false  # so that site/index.html opens without a server
exclude_docs: |
  /tools/
  __pycache__/
hooks: [docs/tools/hooks.py]
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the pages load nothing from outside
  palette: { primary: blue grey, accent: deep orange }
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.venv/links]  # where ./run links the folders under their import name
          options:
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Start:
      - Overview: index.md
      - install.md
      - A vessel, from case to verdict: tutorial.md
      - Find a bug in a solver: tutorial-solver.md
      - gallery.md
      - thesis.md
      - limits.md
  - State a case:
      - bodies.md
      - case-files.md
      - values.md
      - three-dimensions.md
      - studies.md
      - Textbook models:
          - textbook.md
          - fins.md
          - films.md
      - Your own solution:
          - manufactured.md
          - closed-forms.md
  - Check a solver:
      - solvers.md
      - calculix.md
      - verification.md
      - heat-rates.md
      - three-dimensions-solving.md
      - From its files:
          - grading.md
          - result-files.md
          - In three dimensions: three-dimensions-grading.md
          - meshes.md
      - Feature by feature:
          - suite.md
          - suite-options.md
      - Read the result:
          - verdict.md
          - verdict-rules.md
          - verdict-evidence.md
          - explanations.md
          - verdict-trials.md
  - Theory:
      - The problem and the methods: theory.md
      - theory-steady.md
      - theory-plates.md
      - theory-transient.md
      - theory-generation.md
      - theory-spectral.md
      - theory-azimuth.md
      - theory-errors.md
  - Reference:
      - commands.md
      - output-files.md
      - api.md
      - glossary.md
      - bibliography.md
      - performance.md
      - Every public name:
          - reference/problem.md
          - reference/film.md
          - reference/analytic.md
          - reference/meshes.md
          - reference/fem.md
          - reference/studies.md
          - reference/reports.md
      - Working on it:
          - architecture.md
          - writing.md
