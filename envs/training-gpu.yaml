channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - keras==3.16.0
      - numpy==2.4.6
      - pandas==3.1.2
      - pyarrow==26.0.1
      - scikit-optimize==0.10.2
      - tensorflow[and-cuda]==2.22.0
