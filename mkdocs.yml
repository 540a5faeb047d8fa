site_name: formulab
site_description: Exact matrix formulas over Q and finite fields
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
nav:
  - index.md
  - concepts.md
  - Tasks:
      - matrices.md
      - formulas.md
      - verifying.md
      - maintaining.md
      - engines.md
      - own-structure.md
      - linear-programs.md
      - applications.md
      - files.md
      - notebooks.md
  - Look-up:
      - reference.md
      - proofs.md
      - certificate-files.md
      - paper.md
      - exponents.md
      - architecture.md
      - performance.md
      - limits.md
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
