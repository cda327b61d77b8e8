# For conda and Binder. A test keeps these bounds equal to those of pyproject.toml.
name: fermipfd
channels: # Not `nodefaults`, which conda 26.7 looks for as a channel.
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - matplotlib>=3.9
  - jupyter>=1.1.1
  - nbconvert>=7.16.6
  - papermill>=2.6
  - pytest>=8.3
  - nbval>=0.11
  # The command `fermipfd figures` imports these too.
  - ipykernel>=6.17
  - ipython>=7.34
  - jupyter_client>=7.4.4
  - jupyter_core>=5.7
  - nbformat>=5.7
  - psutil>=5.9.4
  - pip
  - pip:
      - -e .
