# For conda and Binder: conda env create -f environment.yml
name: manypions
channels:
  - conda-forge
dependencies:
  - python=3.11
  - jupyterlab
  - pip
  - pip: # those of pyproject.toml, then the package itself
      - click>=8.2
      - cycler>=0.12
      - docutils>=0.20
      - filelock>=4.7
      - h5py>=3.12
      - ipykernel>=6.29
      - ipython>=8.20
      - jupyter-book>=1.0.4,<2
      - jupyter-client>=8.6
      - jupytext>=1.17
      - llvmlite>=0.45
      - matplotlib>=3.10
      - mpmath>=1.3
      - nbclient>=0.10
      - nbformat>=5.10
      - numba>=0.62
      - numpy>=2.2
      - papermill>=2.6
      - psutil>=6
      - pybtex>=0.25
      - pydantic>=2.10
      - python-flint>=0.8
      - pyyaml>=6
      - scipy>=1.15
      - sphinx>=7.2,<8
      - sphinx-mathjax-offline>=0.0.2
      - threadpoolctl>=3.5
      - tqdm>=4.66
      - -e .
