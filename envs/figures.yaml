channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - corner==2.3.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - pyarrow==26.0.1
      - scipy==1.17.1
      - threadpoolctl==3.8.0
