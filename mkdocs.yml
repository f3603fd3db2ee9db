site_name: symmpc_ros
site_description: Real-time model predictive control for ROS 2
site_dir: build/site
strict: true
use_directory_urls: false  # So that the site also works from a folder, with no server.
exclude_docs: "*.py"
hooks: [docs/site.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # It would be loaded from the network.
  navigation_depth: 3
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # As on GitHub.

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false}
            docstring_section_style: table
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - A first run: first-run.md
      - Your own plant: tutorial.md
      - A mobile robot: mobile-robot.md
  - How-to guides:
      - Install: install.md
      - Choose a solver: choosing-a-solver.md
      - State a problem: problems.md
      - Estimate the state: estimation.md
      - Plan under uncertainty: chance.md
      - Tune a controller: tuning.md
      - Deal with INFEASIBLE: infeasible.md
      - Deal with missed deadlines: missed-deadlines.md
      - Record and replay: bags.md
      - Explore a run: reports.md
      - Connect hardware: hardware.md
      - Replace Nav2's controller: nav2.md
      - Write a controller: own-controller.md
      - Package a job: jobs.md
      - Come from acados: from-acados.md
      - Come from do-mpc: from-do-mpc.md
  - Explanation:
      - What the nodes do not protect against: protection.md
      - Real time and fallbacks: realtime.md
      - What a status promises: status.md
      - The active-set method: active-set.md
      - Symmetric ADMM: symmetric-admm.md
      - The interior-point method: interior-point.md
      - The highway's safety layer: highway-safety.md
      - Distributed MPC: distributed-mpc.md
      - Architecture: architecture.md
  - Reference:
      - Glossary: glossary.md
      - Command line: command-line.md
      - Files and limits: input.md
      - Parameters: parameters.md
      - Python API: api.md  # docs/site.py adds a page for each module.
      - Nodes:
          - The MPC node: mpc-node.md
          - The linear node: linear-node.md
          - The nonlinear node: nonlinear-node.md
          - The path follower: path-follower.md
          - The battery balancer: battery.md
          - The CAN bridge: battery-can.md
          - The highway vehicle: highway.md
          - The platoon: platoon.md
          - The platoon with gears: platoon-gears.md
          - The whole arm: whole-arm.md
          - The arm's tool alone: manipulator.md
          - The agent node: agents.md
          - The solar district: solar-district.md
      - Solvers:
          - Linear MPC: linear-mpc.md
          - Nonlinear MPC: nonlinear-mpc.md
          - Piecewise-affine MPC: hybrid-mpc.md
          - Switched MPC: switched-mpc.md
          - Motion round obstacles: homotopy.md
          - Distributed optimisation: consensus.md
      - Measurements:
          - Speed: speed.md
          - Benchmarks: benchmarks.md
