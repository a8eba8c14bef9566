"""The model of Zhang et al., section 5, for any data: build, wait a stage, then operate."""
