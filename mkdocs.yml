site_name: bufsim
site_description: Simulate scheduled networks, and order their messages so that nodes need less memory
use_directory_urls: false  # so that the pages also open from disk
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # no page loads anything from the network
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - Start here: index.md
  - Tutorials:
      - From costs to your own policy: tutorial.md
      - From your motes to firmware: tutorial-motes.md
  - Three ways to schedule:
      - Live ordering: live.md
      - A fixed frame of bytes: policies.md
      - TSCH: packets.md
  - Guides:
      - Find out why a peak happened: peaks.md
      - Size the memory: sizing.md
      - Design a frame of bytes: frame-design.md
      - Design a TSCH schedule: design.md
      - Survive a dead relay: repairs.md
      - Deploy to motes: deploy.md
      - Verify what the motes did: verify.md
      - Work from Python: python.md
  - Reference:
      - Scenarios: scenarios.md
      - Topologies: topologies.md
      - File formats and limits: formats.md
      - Commands: commands.md
      - Outputs: outputs.md
      - API: api.md
      - Glossary: glossary.md
  - Background:
      - The model and its limits: model.md
      - Ordering one list of costs: sequences.md
      - A factor of 3/2: three-halves.md
      - Benchmarks: benchmarks.md
      - Contributing: contributing.md

# `make docs` is strict, so each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # The tests check every parameter. Griffe does not see those of a named tuple or a dataclass here.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/public_members.py]
            inherited_members: [save]
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
