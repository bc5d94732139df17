# For conda and Binder: the packages of pyproject.toml, at the versions of constraints.txt.
name: ecgthesis
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - make
  - pip
  - pip:
      - -c constraints.txt
      - edfio>=0.4
      - ipykernel>=6.29
      - ipywidgets>=8.1
      - jinja2>=3.1
      - joblib>=1.4
      - jupyter>=1.1
      - matplotlib>=3.9
      - nbval>=0.11
      - numba>=0.60
      - numpy>=2.0
      - openpyxl>=3.1
      - pandas>=2.2
      - papermill>=2.6
      - plotly>=6.0
      - pooch>=1.8
      - pyserial>=3.5
      - requests>=2.31
      - schemdraw>=0.19
      - scikit-learn>=1.6
      - scipy>=1.13
      - statsmodels>=0.14
      - tomli-w>=1.0
      - tqdm>=4.66
      - voila>=0.5
      - wfdb>=4.3.1
      - -e .
