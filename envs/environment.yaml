# The jobs' environment under `snakemake --software-deployment-method conda`.
# In a checkout, `conda env create --file envs/environment.yaml` makes one to work in.
name: gridbend
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
