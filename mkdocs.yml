site_name: geopy
site_description: Isogeometric analysis in Python, with GeoPDEs' names and numbers
use_directory_urls: false  # so that site/index.html can be read without a server

nav:
  - Start: index.md
  - gallery.md
  - Tutorials:
      - tutorials/bsplines_and_nurbs.md
      - tutorials/poisson.md
      - tutorials/own_operator.md
      - tutorials/thb_splines.md
      - tutorials/c1_across_patches.md
      - tutorials/cahn_hilliard.md
      - tutorials/own_model.md
  - How-to:
      - from-geopdes.md
      - how-to/own-operator.md
      - how-to/arrays.md
      - how-to/nonlinear.md
      - how-to/data-on-the-mesh.md
      - how-to/adaptive-loop.md
      - how-to/own-model.md
      - how-to/extend.md
      - how-to/run-and-resume.md
      - how-to/many-ranks.md
      - how-to/pictures.md
  - Topics:
      - topics/geometry-files.md
      - topics/multipatch.md
      - topics/seams.md
      - topics/hierarchical-splines.md
      - topics/vector-spaces.md
      - topics/refinement.md
      - topics/complex-numbers.md
      - topics/cahn-hilliard.md
      - topics/pfhub.md
      - topics/several-fields.md
      - topics/fracture.md
      - paper.md
      - performance.md
      - architecture.md
  - Reference:
      - reference/api.md
      - geopy:
          - reference/api-geometry.md
          - reference/api-spaces.md
          - reference/api-forms.md
          - reference/api-operators.md
          - reference/api-problems.md
          - reference/api-solvers.md
          - reference/api-pictures.md
          - reference/api-other.md
      - reference/api-extend.md
      - reference/api-hierarchical.md
      - reference/api-multipatch.md
      - reference/api-cli.md
      - reference/case-files.md
      - reference/results.md

exclude_docs: |
  /_site/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/_site/tutorials.py
  - docs/_site/gallery.py
  - docs/_site/reference.py
  - docs/_site/formulas.py

watch: [examples/tutorials]

theme:
  name: material
  font: false  # the system's fonts: the site needs no network
  palette:
    primary: blue grey
    accent: deep orange
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy, toc.integrate]

extra_css: [assets/manual.css]

markdown_extensions:
  - attr_list
  - def_list
  - md_in_html
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/_site/docstrings.py]
            docstring_style: numpy
            line_length: 105
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            signature_crossrefs: true
            show_source: false
            show_symbol_type_heading: true
