"""Print the config's JSON schema: schema.py > config/schema.json."""

import json

from gridbend.study.config import Config

print(json.dumps(Config.model_json_schema(), indent=2))
