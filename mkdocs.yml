site_name: bikeshare-env
site_description: A Gymnasium benchmark for rebalancing shared bikes
use_directory_urls: false # So that the built pages also open as files.
strict: true

hooks:
  - docs/site/hooks.py
exclude_docs: |
  /results/
  /site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The theme's fonts come from another host.
  icon:
    logo: material/bike
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css:
  - site/style.css

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/docstrings.py]
            filters: ["!^_", "!^model_config$", "^__version__$"]
            heading_level: 1
            inherited_members: true
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list
            docstring_options: # One line of ours may describe several arguments.
              warn_missing_types: false
              warn_unknown_params: false

nav:
  - Manual:
      - Home: index.md
      - Install: install.md
      - Score a policy:
          - evaluating.md
          - planning.md
          - suite.md
          - entering.md
          - suite-v1.md
          - cards.md
          - comparing.md
          - sweeps.md
          - rendering.md
      - Train an agent:
          - With any library: agents.md
          - libraries.md
          - sampling.md
          - combining.md
          - The built-in trainer: training.md
      - Use a real city:
          - your-city.md
          - data-files.md
          - validation.md
          - fleet.md
          - roads.md
          - what-ifs.md
          - advice.md
      - The world:
          - model.md
          - environments.md
          - trucks-env.md
          - prices-env.md
          - planner-env.md
          - realistic.md
          - electric.md
          - cities.md
      - The policies:
          - policies.md
          - value: value.md
          - learned: learned.md
          - learned-2: learned-2.md
          - beam.md
          - mip and pilot: rivals.md
      - glossary.md
  - Studies:
      - Overview: studies/index.md
      - studies/suite.md
      - studies/suite-v2.md
      - studies/cities.md
      - value against the paper: studies/value.md
      - What learned gains: studies/learned.md
      - What learned-2 gains: studies/learned-2.md
      - studies/rivals.md
      - studies/training.md
      - studies/learners.md
      - studies/tuning.md
      - studies/forecasts.md
      - studies/fleet.md
      - studies/chargers.md
      - studies/claims.md
      - studies/paper.md
      - studies/validation.md
      - studies/operator.md
      - studies/advice.md
      - london-like against London: studies/london-like.md
      - studies/performance.md
  - API:
      - reference/index.md # docs/site/hooks.py adds a page for each public module.
  - Examples: [] # And one for each script in examples/.
  - Project:
      - CHANGELOG.md
      - compatibility.md
      - architecture.md
      - contributing.md
