site_name: fastbreak
site_dir: build/site
strict: true
use_directory_urls: false # so that the site also works from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]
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
          paths: [., sweeps]
          options:
            preload_modules: [fastbreak_sweeps]
            # The lists of keywords are written into the docstrings on import.
            extensions: [docs/hooks.py:LiveDocstrings]
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            separate_signature: true
            show_root_heading: true
            show_source: false
