# `zensical serve` shows the manual, and `zensical build --strict` puts it in build/site.
site_name: burstkit
site_description: Synthetic traffic that is as bursty as yours, and plans for what it will need
site_dir: build/site
use_directory_urls: false # so that the pages also open straight from the disk

theme:
  name: material
  font: false # the theme's fonts would come from the network
  icon:
    logo: material/pulse
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
extra_css: [site.css]
exclude_docs: |
  *.py
  __pycache__/

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Start:
      - index.md
      - install.md
      - Tutorial: tutorial.md
  - Guides:
      - guides/size-a-link.md
      - guides/monitoring-export.md
      - guides/llm-servers.md
      - guides/simulators.md
      - guides/tcp-in-ns3.md
      - guides/estimate-h.md
      - guides/five-papers.md
  - Reference:
      - Commands: reference/cli.md
      - Python:
          - Overview: reference/api.md
          - reference/python/burstkit.md
          - reference/python/io.md
          - reference/python/models.md
          - reference/python/queue.md
          - reference/python/planning.md
          - reference/python/analysis.md
          - reference/python/report.md
          - reference/python/adapters.md
          - reference/python/cluster.md
      - Reading and writing:
          - reference/files.md
          - reference/captures.md
          - reference/monitoring.md
          - reference/logs.md
          - reference/load-tests.md
      - Answers:
          - reference/plan.md
          - reference/queue.md
          - reference/reports.md
          - reference/analysis.md
      - Models:
          - reference/models.md
          - reference/columns.md
          - reference/shaping.md
          - reference/model-file.md
          - Each model:
              - reference/models/joint.md
              - reference/models/cycle.md
              - reference/models/lsystem.md
              - reference/models/cascade.md
              - reference/models/mwm.md
              - reference/models/mginf.md
              - reference/models/onoff.md
              - reference/models/mmpp.md
              - reference/models/fgn.md
              - reference/models/poisson.md
      - In other programs:
          - reference/embedding/cpp.md
          - reference/embedding/ns3.md
          - reference/embedding/ns3-tcp.md
          - reference/embedding/simpy.md
          - reference/embedding/cluster.md
  - Background:
      - Ideas:
          - background/bursts.md
          - background/glossary.md
      - Methods:
          - background/forecast.md
          - background/analysis.md
          - background/columns.md
          - background/reproducibility.md
          - architecture.md
      - Measurements:
          - background/fidelity.md
          - background/plans.md
          - background/forecast-scores.md
          - background/series-scores.md
          - background/papers.md
          - background/speed.md
