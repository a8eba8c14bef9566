# One machine that is also used for other things. Set mem_mb to what you can spare.
cores: all
resources:
  mem_mb: 12000
keep-going: true
rerun-incomplete: true
