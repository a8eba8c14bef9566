"""Reading and checking what users give us. No imports here: reading YAML must stay light."""
