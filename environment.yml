# For conda and Binder. The versions come from requirements.txt, as they do for `make`.
name: fermipfd
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c requirements.txt
      - -e .[lab]
